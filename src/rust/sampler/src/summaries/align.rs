//! Undoes label switching: matches each draw's candidate factors, with their signs, to one set of
//! reference factors for all chains.

use faer::MatRef;

use crate::gibbs::draw::DrawRef;
use crate::numerics::matching::{best_matches, Match};
use crate::numerics::matrix::{multiply_add, product, Matrix};
use crate::Machine;

const MOST_ROUNDS: usize = 8;

/// For each draw, the reference factor of each candidate that is on.
#[derive(Clone)]
pub struct Alignment {
    pub factors: usize,
    pub matches: Vec<Vec<Option<Match>>>,
}

impl Alignment {
    /// Minimises the Frobenius distance of each contribution ηλ' from that of its factor's mean
    /// scores and loadings, which needs no n × p matrix: ⟨C_a, C_b⟩ = (η_a'η_b)(λ_a'λ_b). The means
    /// start as the draw with most active factors, and alternate with the assignments.
    pub fn new(draws: &[DrawRef], machine: &Machine) -> Self {
        let size = |draw: &DrawRef| draw.slots.iter().flatten().count();
        let Some(first) = draws.iter().max_by_key(|draw| size(draw)) else {
            return Self { factors: 0, matches: Vec::new() };
        };
        let factors = size(first);
        let mut sizes: Vec<usize> = draws.iter().map(size).collect();
        let usual = *sizes.select_nth_unstable(draws.len() / 2).1;
        let norm = |h: usize| {
            first.loading_matrix().col(h).norm_l2() * first.score_matrix().col(h).norm_l2()
        };
        let largest_first = |a: usize, b: usize| (f64::from(norm(a)) * (factors - b) as f64, false);
        let seed =
            Self { factors, matches: vec![best_matches(&first.active(), factors, largest_first)] };
        let mut reference = seed.totals(std::slice::from_ref(first), machine);
        let mut alignment = Self { factors, matches: Vec::new() };
        for _ in 0..MOST_ROUNDS {
            let matches = machine.map(draws, |draw| {
                let loadings = product(draw.loading_matrix().transpose(), reference.0.view());
                let scores = product(draw.score_matrix().transpose(), reference.1.view());
                // References past the median number are only for draws that need them. Else a factor
                // that rotates would spread over two references, and be counted twice.
                best_matches(&draw.active(), size(draw).max(usual), |a, b| {
                    (
                        f64::from(loadings[(a, b)]) * f64::from(scores[(a, b)]),
                        loadings[(a, b)] < 0.0,
                    )
                })
            });
            if matches == alignment.matches {
                break;
            }
            alignment.matches = matches;
            reference = alignment.totals(draws, machine);
        }
        alignment
    }

    /// The signed permutation from a draw's candidate factors to the reference factors.
    pub fn permutation(&self, draw: usize) -> Matrix<f32> {
        let matches = &self.matches[draw];
        Matrix::from_fn(matches.len(), self.factors, |candidate, factor| {
            matches[candidate].filter(|found| found.index == factor).map_or(0.0, |found| found.sign)
        })
    }

    /// The aligned loadings and the aligned scores, each summed over draws.
    fn totals(&self, draws: &[DrawRef], machine: &Machine) -> (Matrix<f32>, Matrix<f32>) {
        let total = |parts: Vec<MatRef<f32>>| {
            let mut total = Matrix::zeros(parts[0].nrows(), self.factors);
            for (t, part) in parts.into_iter().enumerate() {
                multiply_add(total.view_mut(), part, self.permutation(t).view());
            }
            total
        };
        machine.join(
            || total(draws.iter().map(DrawRef::loading_matrix).collect()),
            || total(draws.iter().map(DrawRef::score_matrix).collect()),
        )
    }

    /// Renames the factors: old factor f becomes `labels[f]`.
    pub fn relabel(&mut self, labels: &[Match]) {
        for found in self.matches.iter_mut().flatten().flatten() {
            let label = labels[found.index];
            *found = Match { index: label.index, sign: label.sign * found.sign };
        }
    }
}
