//! All that a model leaves open in one run, as numbers that can be drawn and nudged.

use ehs_sim::{Frame, Random};

/// How a run is made presentable and robust: kept off the edges of its sets, in short decimals.
#[derive(Clone, Copy)]
pub(super) struct Polish {
    /// The share of the way from each choice to the middle of its range.
    pub(super) inset: f64,
    /// Significant digits, if they are limited.
    pub(super) digits: Option<usize>,
}

impl Polish {
    pub(super) const NONE: Self = Self {
        inset: 0.0,
        digits: None,
    };

    pub(super) fn round(self, value: f64) -> f64 {
        let rounded = self
            .digits
            .map(|digits| format!("{value:.*e}", digits - 1).parse());
        rounded.and_then(Result::ok).unwrap_or(value) + 0.0
    }

    /// The number at `share` of the way from `low` to `high`. Shares outside 0 to 1 give the ends.
    pub(super) fn between(self, low: f64, high: f64, share: f64) -> f64 {
        match share.clamp(self.inset, 1.0 - self.inset) {
            0.0 => low,
            1.0 => high,
            share => self.round(low + share * (high - low)).max(low).min(high),
        }
    }
}

/// A point of a set: a random one, moved, and then put back into the set.
#[derive(Clone)]
pub(super) struct Pick {
    /// The seed of the draw; the centre if there is none.
    seed: Option<u64>,
    /// In units of the set's width along each variable.
    offset: Vec<f64>,
}

impl Pick {
    fn draw(dimension: usize, random: &mut Random) -> Self {
        // A long offset ends on a face or in a corner, or far out in an unbounded set.
        let length = match random.below(8) {
            0..3 => 0.0,
            3..5 => 1.0,
            5 | 6 => 10.0,
            _ => 10_f64.powf(random.between(1.0, 4.0)),
        };
        Self {
            seed: Some(random.key()),
            offset: (0..dimension)
                .map(|_| length * random.between(-1.0, 1.0))
                .collect(),
        }
    }

    pub(super) fn point(&self, frame: &Frame<'_>, polish: Polish) -> Option<Vec<f64>> {
        let mut random = Random::new(self.seed.unwrap_or(0), 0);
        let mut point = if self.seed.is_some() {
            frame.draw(&mut random)
        } else {
            frame.centre()
        }?;
        if self.offset.iter().any(|&offset| offset != 0.0) {
            let others: Vec<_> = (0..3).filter_map(|_| frame.draw(&mut random)).collect();
            let mut moved = point.clone();
            for (i, (value, offset)) in moved.iter_mut().zip(&self.offset).enumerate() {
                let distances = others.iter().map(|other| (other[i] - point[i]).abs());
                *value += offset * distances.fold(0.0, f64::max);
            }
            point = frame.project(&moved).unwrap_or(point);
        }
        if polish.inset == 0.0 && polish.digits.is_none() {
            return Some(point);
        }
        for (value, centre) in point.iter_mut().zip(frame.centre()?) {
            *value = polish.round(*value + polish.inset * (centre - *value));
        }
        frame.project(&point)
    }
}

/// The choices of one flow and the jump that ends it. Most are shares of a range.
#[derive(Clone)]
pub(super) struct LegChoices {
    /// Which of the stretches of time in which some jump can be taken.
    pub(super) window: f64,
    /// When in that stretch.
    pub(super) moment: f64,
    /// Above one half, the inputs change before a jump that can wait is taken.
    pub(super) patience: f64,
    pub(super) reset: Pick,
    pub(super) inputs: Vec<f64>,
    /// The decimal logarithm of how long the inputs are held, in the run's unit of time.
    pub(super) hold: f64,
}

/// How many numbers of each kind a model has use for.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) variables: usize,
    pub(super) parameters: usize,
    pub(super) inputs: usize,
    /// The most variables that one reset chooses.
    pub(super) chosen: usize,
    pub(super) has_jumps: bool,
}

#[derive(Clone)]
pub(super) struct Choices {
    pub(super) mode: usize,
    pub(super) start: Pick,
    pub(super) parameters: Vec<f64>,
    /// Used in turn, again and again.
    pub(super) legs: Vec<LegChoices>,
    /// The decimal logarithm of the longest flow, in the run's unit of time.
    pub(super) horizon: f64,
    pub(super) most_legs: usize,
    pub(super) most_steps: u64,
}

impl Choices {
    /// The middle of everything, with each jump at the same `moment` of its first window.
    pub(super) fn central(shape: Shape, mode: usize, moment: f64) -> Self {
        let centre = |dimension| Pick {
            seed: None,
            offset: vec![0.0; dimension],
        };
        let leg = LegChoices {
            window: 0.0,
            moment,
            patience: 0.0,
            reset: centre(shape.chosen),
            inputs: vec![moment; shape.inputs],
            hold: 12.0,
        };
        Self {
            mode,
            start: centre(shape.variables),
            parameters: vec![0.5; shape.parameters],
            legs: vec![leg],
            horizon: 12.0,
            most_legs: 24,
            most_steps: 200,
        }
    }

    /// Random choices. Some of the runs get longer as `depth` grows.
    pub(super) fn draw(shape: Shape, mode: usize, depth: f64, random: &mut Random) -> Self {
        let length = 2_f64.powf(random.between(0.0, 1.0).powi(2) * depth);
        let most_legs = (12.0 * length) as usize;
        let period = match random.below(4) {
            _ if !shape.has_jumps && shape.inputs == 0 => 1,
            0 => 1,
            1 => 2,
            2 => 1 + random.below(6),
            _ => most_legs.min(64),
        };
        let hold = random.between(-1.0, 2.0);
        let leg = |random: &mut Random| LegChoices {
            window: random.between(0.0, 1.0),
            moment: random.favouring_ends(0.0, 1.0),
            patience: random.between(0.0, 1.0),
            reset: Pick::draw(shape.chosen, random),
            inputs: (0..shape.inputs)
                .map(|_| random.between(-1.5, 2.5).clamp(0.0, 1.0))
                .collect(),
            hold: hold + random.between(-0.3, 0.3),
        };
        Self {
            mode,
            start: Pick::draw(shape.variables, random),
            parameters: (0..shape.parameters)
                .map(|_| random.favouring_ends(0.0, 1.0))
                .collect(),
            legs: (0..period).map(|_| leg(random)).collect(),
            horizon: random.between(0.5, 2.5 + depth / 2.0),
            most_legs,
            most_steps: (60.0 * length) as u64,
        }
    }

    /// Moves a few of the numbers, or all of them, by up to `size`.
    pub(super) fn nudged(&self, shape: Shape, size: f64, random: &mut Random) -> Self {
        let mut nudged = self.clone();
        let mut numbers = nudged.numbers(shape);
        let count = numbers.len();
        if random.below(2) == 0 && count > 2 {
            let (first, second) = (random.below(count), random.below(count));
            numbers = (0..)
                .zip(numbers)
                .filter(|(i, _)| [first, second].contains(i))
                .map(|pair| pair.1)
                .collect();
        }
        for (number, is_share) in numbers {
            // A share may overshoot a little, so that it tends to stay at an end.
            *number += size * random.between(-1.0, 1.0);
            if is_share {
                *number = number.clamp(-0.05, 1.05);
            }
        }
        nudged
    }

    /// The numbers that matter, each with whether it is a share.
    fn numbers(&mut self, shape: Shape) -> Vec<(&mut f64, bool)> {
        let (share, free) = (|number| (number, true), |number| (number, false));
        let mut numbers: Vec<_> = self.start.offset.iter_mut().map(free).collect();
        numbers.extend(self.parameters.iter_mut().map(share));
        for leg in &mut self.legs {
            numbers.extend(leg.reset.offset.iter_mut().map(free));
            numbers.extend(leg.inputs.iter_mut().map(share));
            numbers.extend((shape.inputs > 0).then_some(free(&mut leg.hold)));
            if shape.has_jumps {
                numbers.extend([&mut leg.window, &mut leg.moment].map(share));
            }
        }
        numbers
    }
}
