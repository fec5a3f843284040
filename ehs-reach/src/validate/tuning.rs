//! The numbers that tune validation. They decide what is validated, and never whether that is true.

/// A true event may be this share of its flow's duration from its numerical time. The duration
/// counts with a share of the time before it, whose errors it inherits, and with a floor.
pub(super) const LEEWAY: f64 = 1e-5;
pub(super) const PAST_SHARE: f64 = 1e-3;
pub(super) const LEAST_DURATION: f64 = 1e-9;
/// The last shares of a flow in which a run may be shown to drain into a border. A short one leaves
/// a narrow box, and a long one begins well clear of the rounding errors.
pub(super) const DRAINING: [f64; 3] = [1e-4, 1e-2, 1.0];
/// The later times at which the last flow may end, each three times as far out. A numerical run may
/// have stopped at the very edge of the unsafe set.
pub(super) const EXTENSIONS: usize = 12;
/// The states around a jump that are tried for one from which the next jumps of that instant can be
/// taken too, and how many of those jumps are looked at. Each costs about as much as a step.
pub(super) const ARRIVALS: usize = 6;
pub(super) const JUMPS_AHEAD: usize = 3;
/// By what share chosen numbers are moved towards the middle, should they lie just outside.
pub(super) const INSETS: [f64; 5] = [0.0, 1e-12, 1e-9, 1e-6, 1e-3];
/// Values that are this near to the numerical ones are what the run meant, and no nearer are sought.
pub(super) const SAME_POINT: f64 = 1e-12;
/// Times that a step is halved to show that it stays in the domain.
pub(super) const HALVINGS: usize = 40;
/// Steps after which a run is given up, even with no time limit. They take about a minute.
pub(super) const MOST_STEPS: usize = 500_000;
/// So many steps in a row must cover this share of a flow, or it could not end within the most.
pub(super) const PACE_STEPS: usize = 4000;
pub(super) const SLOWEST_PACE: f64 = PACE_STEPS as f64 / MOST_STEPS as f64 / 10.0;
/// By what share of its width a box is widened into a neighbourhood of the runs in it.
pub(super) const NEIGHBOURHOOD: f64 = 1e-3;
/// A run that starts at rest on a border leaves it at the second or third order, seldom later.
pub(super) const HIGHEST_DERIVATIVE: usize = 4;
/// A larger Lie derivative costs more than shorter steps do.
pub(super) const LARGEST_DERIVATIVE: usize = 5000;
/// Newton's method starts within 0.1% of a simple root, and needs fewer steps than these.
pub(super) const NEWTON_STEPS: usize = 6;
/// How often, and by what factor, Krawczyk's box is inflated to the test's own result.
pub(super) const INFLATIONS: usize = 6;
pub(super) const INFLATION: f64 = 2.0;

/// In a run that is followed exactly, a number of at most this many digits is meant as it is written.
pub(super) const SHORT_DECIMAL: u32 = 12;
/// Any other stands for the simplest fraction within this share of it, which undoes a few roundings.
pub(super) const FRACTION_ERROR: f64 = 1e-13;
/// The limit on the size of a border's expansion along a line. It must come out as a line itself.
pub(super) const LINE_TERMS: usize = 64;
/// The length of an exact value at which the run is given up, as resets may square it at each jump.
pub(super) const EXACT_BITS: usize = 1024;
