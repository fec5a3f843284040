//! What the recurrences that the macro writes are built on.

use ehs_core::{Exponent, Function, rational};

use super::sums::{Factors, inner_sums};
use super::{ORDERS, ROWS, Table};
use crate::machine::{Level, Machine, dispatch};

/// The straight-line recurrences of one mode.
pub trait Recurrence {
    /// From the variables in row 0 of `jet`, computes the other rows.
    fn expand<M: Machine, const WIDTH: usize>(m: M, jet: Jet<'_, M, WIDTH>);
}

type Expand = fn(Level, &mut Table, usize);

/// A [`Recurrence`], compiled for each instruction set.
#[derive(Clone, Copy, Debug)]
pub struct Kernel {
    pub(super) fingerprint: u64,
    pub(super) single: Expand,
    pub(super) lanes: Option<Expand>,
}

impl Kernel {
    /// For one run at a time, of the series with this `fingerprint` and a table of this `WIDTH`.
    pub fn new<R: Recurrence, const WIDTH: usize>(fingerprint: u64) -> Self {
        Self {
            fingerprint,
            single: |level, table, order| {
                dispatch!(level, one m => R::expand(m, Jet::<_, WIDTH>::new(m, level, table, order)));
            },
            lanes: None,
        }
    }

    /// Also for runs in lanes, whose table is one column wider.
    #[must_use]
    pub fn with_lanes<R: Recurrence, const WIDTH: usize>(mut self) -> Self {
        self.lanes = Some(|level, table, order| {
            dispatch!(level, eight m => R::expand(m, Jet::<_, WIDTH>::new(m, level, table, order)));
        });
        self
    }
}

/// A table of Taylor coefficients whose shape the compiler knows.
pub struct Jet<'a, M: Machine, const WIDTH: usize> {
    m: M,
    level: Level,
    cells: &'a mut [f64],
    constants: &'a [M::Cell],
    sums: &'a mut [f64],
    scale: M::Value,
    order: usize,
}

impl<'a, M: Machine, const WIDTH: usize> Jet<'a, M, WIDTH> {
    #[inline(always)]
    fn new(m: M, level: Level, table: &'a mut Table, order: usize) -> Self {
        Self {
            m,
            level,
            scale: m.load(&M::cells(&table.scale)[0]),
            cells: &mut table.cells[..ROWS * WIDTH * M::WIDTH],
            constants: M::cells(&table.constants),
            sums: &mut table.slots,
            order: order.min(ROWS - 2),
        }
    }

    /// The orders above 0 to go through. Watched terms need one more than the variables do.
    #[inline(always)]
    pub fn orders(&self, watches: bool) -> std::ops::Range<usize> {
        1..self.order + usize::from(watches)
    }

    /// `k` and `1/k`.
    #[inline(always)]
    pub fn order(&self, k: usize) -> (M::Value, M::Value) {
        let [order, inverse] = ORDERS[k];
        (self.m.splat(order), self.m.splat(inverse))
    }

    /// What coefficient `k` of a rate is multiplied by to give the variable's next one.
    #[inline(always)]
    pub fn step(&self, k: usize) -> M::Value {
        self.m.mul(self.scale, self.m.splat(ORDERS[k + 1][1]))
    }

    /// One of the series' constants.
    #[inline(always)]
    pub fn constant(&self, index: usize) -> M::Value {
        self.m.load(&self.constants[index])
    }

    /// Reads coefficient `k` of `column`.
    #[inline(always)]
    pub fn get(&self, k: usize, column: usize) -> M::Value {
        (self.m).load(&M::cells(self.cells)[k % ROWS * WIDTH + column])
    }

    /// Writes coefficient `k` of `column`.
    #[inline(always)]
    pub fn set(&mut self, k: usize, column: usize, value: M::Value) {
        M::cells_mut(self.cells)[k % ROWS * WIDTH + column] = self.m.unload(value);
    }

    /// The table's function number `index`.
    #[inline(always)]
    pub fn call(&self, index: usize, argument: M::Value) -> M::Value {
        let function = Function::all().nth(index);
        (self.m).map(argument, |x| function.map_or(f64::NAN, |f| f.value(x)))
    }

    /// A power with the exponent `numerator/denominator`.
    #[inline(always)]
    pub fn power(&self, base: M::Value, numerator: i32, denominator: u32) -> M::Value {
        let exponent = Exponent::new(&rational::ratio(numerator.into(), denominator.into()));
        (self.m).map(base, |x| exponent.map_or(f64::NAN, |e| e.apply(x)))
    }

    /// The inner sums of order `k` for these pairs of columns, in the interpreter's order.
    #[inline(always)]
    pub fn sums<const N: usize>(&self, k: usize, pairs: [[usize; 2]; N]) -> [M::Value; N] {
        let m = self.m;
        let (mut rising, mut falling) = ([m.splat(0.0); N], [m.splat(0.0); N]);
        if k.is_multiple_of(2) {
            for i in 0..N {
                rising[i] = m.mul(self.get(k / 2, pairs[i][0]), self.get(k / 2, pairs[i][1]));
            }
        }
        let (mut low, mut high) = ((k - 1) / 2, k / 2 + 1);
        while low > 0 {
            for i in 0..N {
                let [a, b] = pairs[i];
                rising[i] = m.fma(self.get(low, a), self.get(high, b), rising[i]);
                falling[i] = m.fma(self.get(high, a), self.get(low, b), falling[i]);
            }
            (low, high) = (low - 1, high + 1);
        }
        for i in 0..N {
            rising[i] = m.add(rising[i], falling[i]);
        }
        rising
    }

    /// The same for a single run with many products, whose `N` left and `N` right factors lie in
    /// two blocks from the column `left` on.
    #[inline(always)]
    pub fn packed_sums<const N: usize>(&mut self, k: usize, left: usize) -> &[M::Cell] {
        let factors = Factors {
            stride: WIDTH,
            left,
            count: N,
        };
        let sums = &mut self.sums[..N];
        inner_sums(self.level, self.cells, factors, k, sums);
        M::cells(sums)
    }
}
