//! Refutations by a positive combination of products of the literals (Handelman, *Representing
//! polynomials by positive linear functions on compact convex polyhedra*, 1988).
//!
//! The weights are a linear program with a row for each monomial. Its columns are generated on
//! demand: only a product with a term where the residual is not zero can lower that. Floats choose
//! the products, and exact elimination then finds their weights.

use ehs_check::{Literal, Sign};
use ehs_core::{CompactSort, Deadline, Monomial, Polynomial, Rational, Work, rational};
use rustc_hash::{FxHashMap, FxHashSet};

use super::identity::{self, Identity};
use super::packed::{self, PackedMonomial, PackedPolynomial, Packing};
use super::squares::likely_squares;
use super::tuning;
use crate::algebra::{self, echelon::Echelon};
use crate::numeric::{ConeProjection, Progress};

/// Why a polynomial may stand in a product.
enum Origin<'a> {
    Given(&'a Literal),
    SquareOf(Polynomial),
}

struct Factor<'a> {
    origin: Origin<'a>,
    polynomial: Polynomial,
    packed: PackedPolynomial,
}

impl Factor<'_> {
    fn sign(&self) -> Sign {
        match self.origin {
            Origin::Given(literal) => literal.sign,
            Origin::SquareOf(_) => Sign::Nonnegative,
        }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Column {
    /// Of the factors at these positions, ascending.
    Product(Vec<usize>),
    /// Of the equation at a position by a monomial, negated or not.
    Multiple(usize, PackedMonomial, bool),
}

/// The linear program. Row 0 asks that the weights of the strictly positive products sum to 1.
struct ProductProgram<'a> {
    factors: Vec<Factor<'a>>,
    packing: Packing,
    degree: u32,
    columns: Vec<Column>,
    seen: FxHashSet<Column>,
    rows: FxHashMap<PackedMonomial, usize>,
    /// The monomial of each row, until the columns with a term there are generated.
    pending: Vec<Option<PackedMonomial>>,
    cone: ConeProjection,
    clock: &'a Deadline,
}

/// An identity that refutes the literals, of at most `extra` degrees more than theirs.
pub(super) fn refute(literals: &[Literal], extra: u32, clock: &Deadline) -> Option<Identity> {
    let own = literals.iter().map(|it| it.polynomial.degree()).max()?;
    let mut program = ProductProgram::new(literals, own + extra, clock)?;
    program.add(Column::Product(Vec::new()));
    let mut given = Vec::from_iter(0..program.factors.len());
    given.retain(|&i| matches!(program.factors[i].origin, Origin::Given(_)));
    for &i in &given {
        match program.factors[i].sign() {
            Sign::Zero => program.add(Column::Multiple(i, 0, false)),
            _ => program.add(Column::Product(vec![i])),
        }
    }
    // The residual starts in row 0 and spreads by shared monomials, so it would never reach an
    // identity in which every literal has a factor.
    given.retain(|&i| extra > 0 && program.factors[i].sign() != Sign::Zero);
    for (position, &i) in given.iter().enumerate() {
        for &j in &given[position..] {
            program.add(Column::Product(vec![i, j]));
        }
    }
    (0..program.pending.len()).for_each(|row| program.generate(row));
    program.solve()
}

impl<'a> ProductProgram<'a> {
    fn new(literals: &'a [Literal], degree: u32, clock: &'a Deadline) -> Option<Self> {
        let polynomials = crate::prover::literals::polynomials(literals);
        let packing = Packing::new(&polynomials, degree)?;
        let fits = |it: &&Literal| it.sign != Sign::Nonzero || 2 * it.polynomial.degree() <= degree;
        let given = literals.iter().filter(fits);
        let given = given.map(|it| (identity::value(it), Origin::Given(it)));
        let roots = likely_squares(&polynomials, degree).into_iter();
        let squares = roots.map(|root| (root.pow(2), Origin::SquareOf(root)));
        let factor = |(polynomial, origin)| Factor {
            packed: packing.pack(&polynomial),
            polynomial,
            origin,
        };
        Some(Self {
            factors: given.chain(squares).map(factor).collect(),
            packing,
            degree,
            columns: Vec::new(),
            seen: FxHashSet::default(),
            rows: FxHashMap::default(),
            pending: vec![None],
            cone: ConeProjection::new(),
            clock,
        })
    }

    fn add(&mut self, column: Column) {
        Work::Entry.charge(1);
        if self.seen.contains(&column) {
            return;
        }
        let (terms, is_strict) = match &column {
            Column::Product(positions) => {
                let factors = positions.iter().map(|&i| &self.factors[i]);
                let degrees = factors.clone().map(|it| it.polynomial.degree());
                if degrees.sum::<u32>() > self.degree {
                    return;
                }
                let is_strict = factors.clone().all(|it| it.sign().is_strict());
                let times = |product, it: &Factor| packed::times(&product, &it.packed);
                (factors.fold(vec![(0, 1.0)], times), is_strict)
            }
            &Column::Multiple(position, monomial, is_negated) => {
                let by = vec![(monomial, if is_negated { -1.0 } else { 1.0 })];
                (packed::times(&by, &self.factors[position].packed), false)
            }
        };
        Work::Factor.charge(60 + 6 * terms.len());
        let mut entries = Vec::from_iter(is_strict.then_some((0, tuning::STRICT_ENTRY)));
        for (monomial, value) in terms {
            let row = *self.rows.entry(monomial).or_insert_with(|| {
                self.pending.push(Some(monomial));
                self.pending.len() - 1
            });
            entries.push((row, value));
        }
        self.cone.add(entries);
        self.columns.push(column.clone());
        self.seen.insert(column);
    }

    /// Adds the columns that have a term in a row, but for those that only a constant term puts there.
    fn generate(&mut self, row: usize) {
        let Some(monomial) = self.pending[row].take().filter(|_| !self.clock.is_over()) else {
            return;
        };
        let mut found = Vec::new();
        for (position, factor) in self.factors.iter().enumerate() {
            let terms = factor.packed.iter().filter(|_| factor.sign() == Sign::Zero);
            for by in terms.filter_map(|term| self.packing.quotient(monomial, term.0)) {
                if self.packing.degree(by) + factor.polynomial.degree() <= self.degree {
                    found.extend([false, true].map(|sign| Column::Multiple(position, by, sign)));
                }
            }
        }
        self.factorise(monomial, self.degree, &mut Vec::new(), &mut found);
        for column in self.clock.limit(found) {
            self.add(column);
        }
    }

    /// Each way to write a monomial with one term from each of some factors, within a `degree`.
    fn factorise(
        &self,
        monomial: PackedMonomial,
        degree: u32,
        chosen: &mut Vec<usize>,
        found: &mut Vec<Column>,
    ) {
        if monomial == 0 {
            let mut positions = chosen.clone();
            positions.compact_sort();
            return found.push(Column::Product(positions));
        }
        let first = self.packing.first_field(monomial);
        for (position, factor) in self.factors.iter().enumerate() {
            Work::Factor.charge(4 + factor.packed.len() / 2);
            let left = degree.checked_sub(factor.polynomial.degree());
            let Some(left) = left.filter(|_| factor.sign() != Sign::Zero) else {
                continue;
            };
            for term in factor.packed.iter().filter(|term| term.0 & first != 0) {
                if let Some(rest) = self.packing.quotient(monomial, term.0)
                    && self.packing.degree(rest) <= left
                    && !self.clock.is_over()
                {
                    chosen.push(position);
                    self.factorise(rest, left, chosen, found);
                    chosen.pop();
                }
            }
        }
    }

    fn solve(&mut self) -> Option<Identity> {
        let mut steps = 0;
        while !self.clock.is_over() && steps < tuning::STEPS_PER_ROW * self.pending.len() {
            steps += 1;
            match self.cone.step() {
                Progress::Nearer => {}
                Progress::Reached => return self.identity(),
                Progress::Stalled => {
                    let residual = self.cone.residual();
                    let mut rows = Vec::from_iter(0..residual.len());
                    rows.retain(|&row| {
                        self.pending[row].is_some() && residual[row].abs() > tuning::ZERO_RESIDUAL
                    });
                    rows.first()?;
                    rows.into_iter().for_each(|row| self.generate(row));
                }
            }
        }
        None
    }

    /// The exact combination of the used columns, if it has the signs that the floats promised.
    fn identity(&self) -> Option<Identity> {
        let used = Vec::from_iter(self.cone.used().iter().map(|&i| &self.columns[i]));
        let mut echelon = Echelon::<Monomial>::new(self.clock);
        let weights = used.iter().enumerate().find_map(|(number, column)| {
            let polynomial = self.expand(column);
            let terms = polynomial.terms().map(|(m, c)| (m.clone(), c.clone()));
            echelon.insert(number, terms.collect())
        })?;
        let (mut identity, mut has_positive_term) = (Identity::default(), false);
        for (number, weight) in weights {
            match used[number] {
                Column::Product(_) if rational::is_negative(&weight) => return None,
                Column::Product(positions) => {
                    let (mut given, mut root) = (Vec::new(), Polynomial::one());
                    for &i in positions {
                        match &self.factors[i].origin {
                            Origin::Given(literal) => given.push(*literal),
                            Origin::SquareOf(p) => root = &root * p,
                        }
                    }
                    has_positive_term |= positions
                        .iter()
                        .all(|&i| self.factors[i].sign().is_strict());
                    identity = identity.term(&given, root, weight);
                }
                &Column::Multiple(position, monomial, is_negated) => {
                    let by = self.multiplier(monomial, is_negated).scaled(&weight);
                    identity = identity.multiple(&self.factors[position].polynomial, by);
                }
            }
        }
        has_positive_term.then_some(identity)
    }

    fn multiplier(&self, monomial: PackedMonomial, is_negated: bool) -> Polynomial {
        let sign = Rational::from(if is_negated { -1 } else { 1 });
        algebra::from_monomial(&self.packing.unpack(monomial)).scaled(&sign)
    }

    fn expand(&self, column: &Column) -> Polynomial {
        match column {
            Column::Product(positions) => {
                let factors = positions.iter().map(|&i| &self.factors[i].polynomial);
                factors.fold(Polynomial::one(), |product, p| &product * p)
            }
            &Column::Multiple(position, monomial, is_negated) => {
                &self.multiplier(monomial, is_negated) * &self.factors[position].polynomial
            }
        }
    }
}
