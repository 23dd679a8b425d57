//! The terms of the negative binomial log likelihood that do not depend on the mean.

/// Counts up to this are looked up, and larger ones go on from it by the midpoint rule.
const TABULATED: usize = 32;

/// Those of ℓ and of ∂ℓ/∂ln φ, for each gene and count.
#[derive(Clone)]
pub(super) struct CountTerms {
    dispersion: Vec<f64>,
    table: Vec<[f32; 2]>,
}

impl CountTerms {
    pub fn new(dispersion: &[f32]) -> Self {
        let dispersion: Vec<f64> = dispersion.iter().map(|&x| x.into()).collect();
        let mut table = vec![[0.0; 2]; (TABULATED + 1) * dispersion.len()];
        for (j, phi) in dispersion.iter().enumerate() {
            let (mut ratio, mut reciprocals) = (1.0, 0.0);
            for y in 1..=TABULATED {
                let term = 1.0 + (y - 1) as f64 * phi;
                ratio *= term / y as f64;
                reciprocals += term.recip();
                table[y * dispersion.len() + j] = [ratio.ln() as f32, reciprocals as f32];
            }
        }
        Self { dispersion, table }
    }

    /// Σ_{c<y} ln((1 + cφ)/(1 + c)) and Σ_{c<y} 1/(1 + cφ).
    #[inline(always)]
    pub fn of(&self, gene: usize, count: f32) -> [f32; 2] {
        let known = self.table[(count as usize).min(TABULATED) * self.dispersion.len() + gene];
        if count <= TABULATED as f32 {
            return known;
        }
        let (from, to) = (TABULATED as f64 - 0.5, f64::from(count) - 0.5);
        let integrals = |phi: f64| {
            let [low, high] = [from, to].map(|c| (c * phi).ln_1p());
            [high * (to + 1.0 / phi) - low * (from + 1.0 / phi), (high - low) / phi]
        };
        let [logs, reciprocals] = integrals(self.dispersion[gene]);
        [known[0] + (logs - integrals(1.0)[0]) as f32, known[1] + reciprocals as f32]
    }
}
