//! Random intercepts, such as those of donors, for the genes and for the scores.
//!
//! ```text
//! z_ij = x_i'β_j + Σ_t u_j,level(t,i) + η_i'λ_j + ε_ij    u_jg ~ N(0, τ_jt²)
//! η_ih = x_i'δ_h + Σ_t a_h,level(t,i) + e_ih             a_hg ~ N(0, ψ_ht),  δ_hl ~ N(0, κ_l)
//! ```
//!
//! Each line is a linear mixed model, which [`mixed`] updates. Without δ, a condition's effect on a
//! program would pass for differences between donors, and never reach the genes' effects. A kept
//! draw has the effects β + Λδ, the intercepts u + Λa and the cells' own scores e.

pub mod genes;
mod mixed;
pub mod scores;
