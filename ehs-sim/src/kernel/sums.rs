//! The inner sums of the products at one order.
//!
//! Terms are added from the middle outward, so that those of the latest order come last, and the
//! processor can begin a sum while it still works on the order before.

use super::ROWS;
use crate::machine::{Level, Machine, dispatch};

/// Where the factors are in a table, counted in numbers.
#[derive(Clone, Copy)]
pub(super) struct Factors {
    pub(super) stride: usize,
    pub(super) left: usize,
    /// The length of the block of left factors, which that of the right ones follows.
    pub(super) count: usize,
}

/// Writes a single run's sums of order `k` to `sums`, with its products side by side in vectors.
#[inline(never)]
pub(super) fn packed_sums(level: Level, table: &[f64], at: Factors, k: usize, sums: &mut [f64]) {
    if at.count == 4 {
        dispatch!(level, four m => block::<_, 1>(m, table, at, 0, k, sums));
    } else {
        dispatch!(level, eight m => blocks(m, table, at, k, sums));
    }
}

#[inline(always)]
fn blocks<M: Machine>(m: M, table: &[f64], at: Factors, k: usize, sums: &mut [f64]) {
    let (mut done, end) = (0, sums.len());
    while done < end {
        done += match (end - done) / M::WIDTH {
            0 | 1 => block::<M, 1>(m, table, at, done, k, sums),
            2 => block::<M, 2>(m, table, at, done, k, sums),
            3 | 5 => block::<M, 3>(m, table, at, done, k, sums),
            _ => block::<M, 4>(m, table, at, done, k, sums),
        };
    }
}

/// `N` vectors of sums from `offset` on. Returns how many numbers that is.
#[inline(always)]
fn block<M: Machine, const N: usize>(
    m: M,
    table: &[f64],
    at: Factors,
    offset: usize,
    k: usize,
    sums: &mut [f64],
) -> usize {
    let length = N * M::WIDTH;
    let row = |order: usize| {
        let both = &table[order * at.stride + at.left + offset..][..at.count + length];
        (M::cells(&both[..length]), M::cells(&both[at.count..]))
    };
    let (mut rising, mut falling) = ([m.splat(0.0); N], [m.splat(0.0); N]);
    if k.is_multiple_of(2) {
        let (a, b) = row(k / 2);
        for i in 0..N {
            rising[i] = m.mul(m.mul(m.load(&a[i]), m.splat(0.5)), m.load(&b[i]));
        }
        falling = rising;
    }
    for j in (1..k.div_ceil(2)).rev() {
        let (low, high) = (row(j), row(k - j));
        for i in 0..N {
            rising[i] = m.fma(m.load(&low.0[i]), m.load(&high.1[i]), rising[i]);
            falling[i] = m.fma(m.load(&high.0[i]), m.load(&low.1[i]), falling[i]);
        }
    }
    let sums = M::cells_mut(&mut sums[offset..][..length]);
    for i in 0..N {
        sums[i] = m.unload(m.add(rising[i], falling[i]));
    }
    length
}

/// Writes the sums of order `k` of runs in lanes to `sums`, from a table and its stride. `ahead`
/// carries partial sums from one order to the next.
#[inline(never)]
pub(super) fn lane_sums(
    level: Level,
    (table, stride): (&[f64], usize),
    pairs: &[[usize; 2]],
    k: usize,
    sums: &mut [f64],
    ahead: &mut [f64],
) {
    dispatch!(level, eight m => {
        let (sums, ahead) = (sums.as_chunks_mut().0, ahead.as_chunks_mut().0.as_chunks_mut::<2>().0);
        let cells = table.as_chunks().0;
        for ((pairs, sums), ahead) in pairs.chunks(2).zip(sums.chunks_mut(2)).zip(ahead.chunks_mut(2)) {
            match *pairs {
                [a, b] => Group { m, cells, stride, pairs: [a, b] }.sums_in_memory(k, sums, ahead),
                _ => Group { m, cells, stride, pairs: [pairs[0]] }.sums_in_memory(k, sums, ahead),
            }
        }
    });
}

/// Products whose sums are taken in one loop, each as the two columns of its factors.
pub(super) struct Group<'a, M: Machine, const N: usize> {
    pub(super) m: M,
    pub(super) cells: &'a [M::Cell],
    pub(super) stride: usize,
    pub(super) pairs: [[usize; 2]; N],
}

/// Two numbers for each product of a group: its factors, or the halves of its sum.
type Twos<M, const N: usize> = [[<M as Machine>::Value; 2]; N];

impl<M: Machine, const N: usize> Group<'_, M, N> {
    /// The sums of order `k`, given the `latest` factors, which are of order `k - 1`.
    ///
    /// An even order does all but the last terms of the odd order after it as well, and leaves them
    /// in `ahead`. That halves the loads.
    #[inline(always)]
    pub(super) fn sums(
        &self,
        k: usize,
        ahead: &mut Twos<M, N>,
        latest: Twos<M, N>,
    ) -> [M::Value; N] {
        let (m, zero) = (self.m, self.m.splat(0.0));
        let mut halves = *ahead;
        if k.is_multiple_of(2) {
            let (mut low, mut high) = (k / 2 - 1, k / 2 + 1);
            let mut inner = self.factors(k / 2);
            for i in 0..N {
                halves[i] = [m.mul(m.mul(inner[i][0], m.splat(0.5)), inner[i][1]); 2];
            }
            *ahead = [[zero; 2]; N];
            while low > 1 {
                let (early, late) = (self.factors(low), self.factors(high));
                self.accumulate(&mut halves, early, late);
                self.accumulate(ahead, inner, late);
                (inner, low, high) = (early, low - 1, high + 1);
            }
            if low > 0 {
                self.accumulate(&mut halves, self.factors(1), latest);
                self.accumulate(ahead, inner, latest);
            }
        } else if k > 1 {
            self.accumulate(&mut halves, self.factors(1), latest);
        }
        let mut sums = [zero; N];
        for i in 0..N {
            let [rising, falling] = halves[i];
            sums[i] = m.add(rising, if self.is_square(i) { rising } else { falling });
        }
        sums
    }

    #[inline(always)]
    fn sums_in_memory(&self, k: usize, sums: &mut [M::Cell], ahead: &mut [[M::Cell; 2]]) {
        let (m, mut carried) = (self.m, [[self.m.splat(0.0); 2]; N]);
        let (sums, ahead) = (&mut sums[..N], &mut ahead[..N]);
        if k > 1 && k % 2 == 1 {
            for i in 0..N {
                carried[i] = [m.load(&ahead[i][0]), m.load(&ahead[i][1])];
            }
        }
        let found = self.sums(k, &mut carried, self.factors(k - 1));
        for i in 0..N {
            sums[i] = m.unload(found[i]);
            if k.is_multiple_of(2) {
                ahead[i] = [m.unload(carried[i][0]), m.unload(carried[i][1])];
            }
        }
    }

    #[inline(always)]
    pub(super) fn factors(&self, k: usize) -> Twos<M, N> {
        let (m, row) = (self.m, &self.cells[k % ROWS * self.stride..][..self.stride]);
        let mut factors = [[m.splat(0.0); 2]; N];
        for (factors, &[a, b]) in factors.iter_mut().zip(&self.pairs) {
            *factors = [m.load(&row[a]), m.load(&row[b])];
        }
        factors
    }

    /// The two halves of a square's sum are equal, so one is enough.
    #[inline(always)]
    fn is_square(&self, product: usize) -> bool {
        self.pairs[product][0] == self.pairs[product][1]
    }

    #[inline(always)]
    fn accumulate(&self, halves: &mut Twos<M, N>, early: Twos<M, N>, late: Twos<M, N>) {
        for i in 0..N {
            halves[i][0] = self.m.fma(early[i][0], late[i][1], halves[i][0]);
            if !self.is_square(i) {
                halves[i][1] = self.m.fma(late[i][0], early[i][1], halves[i][1]);
            }
        }
    }
}
