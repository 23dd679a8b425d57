//! The joint-distribution test of Geweke (2004), on the whole sweep.
//!
//! Alternating a sweep with a fresh draw of the counts must leave the parameters and counts with
//! their joint prior distribution. Many functions of both are compared with independent draws.

use cosin_sampler::cells::{Cells, Shard, Task};
use cosin_sampler::gibbs::random::RandomEffects;
use cosin_sampler::gibbs::steps::{Step, STEPS};
use cosin_sampler::gibbs::{cell_pass, Sweep};
use cosin_sampler::model::{Census, EffectVariance};
use cosin_sampler::numerics::distributions::{beta, uniform};
use cosin_sampler::numerics::matrix::{dot, Matrix};
use cosin_sampler::{Error, Result, Streams};

use crate::prior::{Point, World, COLUMNS, LEARNED, TERMS, Y_MAX};
use crate::support::{machine, mean_and_error, store};

const CELLS: usize = 6;
const GENES: usize = 5;
const SWEEPS: usize = 400_000;
const BATCHES: usize = 100;
const RESTART: usize = 20;
const FIXED: EffectVariance = EffectVariance::Fixed(0.3);

/// For a right sampler, about one set of all the statistics in a thousand has a larger z.
const LIMIT: f64 = 4.5;

/// The faults, most of them those of the paper's Appendix A.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    /// i: z drawn with variance 1.
    UnitLatentVariance,
    /// iii and vii: the regression's sums not scaled by σ⁻².
    UnscaledRegression,
    /// iii: σ⁻² in place of σ_β⁻² on the prior mean.
    WrongWeightOfPriorMean,
    /// vi: prior precision I for γ.
    UnitPathwayVariance,
    /// viii and ix: identity covariance in the odds of ρ and φ.
    UnitVarianceInOdds,
    /// viii: the stick's second shape counts one factor at most.
    StickCountsOne,
    /// The joint moves never reach the stored scores.
    ScoresNotMoved,
    /// The Jacobian of the sparse genes' scale move is off by one power.
    WrongJacobian,
    /// The genes' intercepts are drawn without the other terms' intercepts taken out.
    OtherTermsIgnored,
    /// The levels' translation never reaches the stored scores.
    LevelsNotMoved,
    /// The scale move takes the scores for independent, without their levels' part.
    IndependentScores,
    /// Births and deaths take the prior odds of ρ for about twice what they are.
    WrongOddsOfBirth,
    /// No fault of the distribution: now and then a step only fails.
    Breakdown,
}

/// Runs a step, or its faulty form: the real step on falsified inputs.
fn take_step(
    name: &str,
    step: Step,
    sweep: &mut Sweep,
    fault: Option<Fault>,
    streams: Streams,
) -> Result<()> {
    let (noise, meta_effects) =
        (sweep.state.noise_variance.clone(), sweep.state.meta_effects.clone());
    match (fault, name) {
        (Some(Fault::UnscaledRegression), "coefficients")
        | (Some(Fault::UnitVarianceInOdds), "loadings") => {
            sweep.state.noise_variance.fill(1.0);
            step(sweep, streams)?;
            sweep.state.noise_variance = noise;
        }
        (Some(Fault::WrongWeightOfPriorMean), "coefficients") => {
            let typical_noise = noise.iter().sum::<f64>() / noise.len() as f64;
            for term in 0..TERMS {
                sweep
                    .state
                    .meta_effects
                    .scale_col(term, sweep.state.effect_variance[term] / typical_noise);
            }
            step(sweep, streams)?;
            sweep.state.meta_effects = meta_effects;
        }
        (Some(Fault::StickCountsOne), "shrinkage") => {
            step(sweep, streams)?;
            let rng = &mut streams.child(0).generator();
            for factor in &mut sweep.state.factors {
                let (here, beyond) =
                    (f64::from(!factor.active && uniform(rng) < 0.5), f64::from(factor.active));
                factor.stick = beta(1.0 + here, sweep.model.prior.expected_factors + beyond, rng);
            }
        }
        (Some(Fault::WrongJacobian), "sparse genes") => {
            sweep
                .sums
                .positive
                .iter_mut()
                .flat_map(|sums| &mut sums.counts)
                .for_each(|n| *n += 1.0);
            step(sweep, streams)?;
        }
        (Some(Fault::OtherTermsIgnored), "gene intercepts") => {
            sweep
                .state
                .random
                .iter_mut()
                .for_each(|random| random.genes.values.values_mut().fill(0.0));
            step(sweep, streams)?;
        }
        (Some(Fault::LevelsNotMoved), "level translation") => {
            step(sweep, streams)?;
            sweep.state.random.iter_mut().for_each(|random| random.pending.values_mut().fill(0.0));
        }
        (Some(Fault::IndependentScores), "scale") => {
            let levels = sweep.sums.levels.take();
            step(sweep, streams)?;
            sweep.sums.levels = levels;
        }
        (Some(Fault::WrongOddsOfBirth), "birth and death") => {
            sweep.state.factors.iter_mut().for_each(|factor| factor.stick /= 2.0);
            step(sweep, streams)?;
            sweep.state.factors.iter_mut().for_each(|factor| factor.stick *= 2.0);
        }
        (Some(Fault::Breakdown), "noise") if uniform(&mut streams.child(0).generator()) < 0.01 => {
            return Err(Error::Numerical("noise variances"))
        }
        _ => step(sweep, streams)?,
    }
    Ok(())
}

fn sweep_once(
    world: &mut World,
    point: &mut Point,
    y: &Matrix,
    only: Option<&str>,
    fault: Option<Fault>,
    streams: Streams,
) -> Result<()> {
    let machine = machine(1);
    let scores = Matrix::from_view(point.scores.view().transpose()).single();
    let mut cells =
        Shard::restore(&store(y, world, 0..CELLS, 4, Y_MAX), scores.values(), COLUMNS).unwrap();
    world.model.census = Census::take(&mut cells, &machine).unwrap();

    let noise = point.state.noise_variance.clone();
    if fault == Some(Fault::UnitLatentVariance) {
        point.state.noise_variance.fill(1.0);
    }
    let mut sweep =
        cell_pass::run(&world.model, &mut point.state, &mut cells, &machine, streams.child(0))?;
    sweep.state.noise_variance = noise;
    for (i, (name, step)) in STEPS.into_iter().enumerate() {
        if only.unwrap_or(name) == name {
            take_step(name, step, &mut sweep, fault, streams.child(i + 1))?;
        }
    }
    if fault == Some(Fault::ScoresNotMoved) {
        let rows = point.state.pending.rows();
        point.state.pending = Matrix::from_fn(rows, TERMS + COLUMNS, |a, b| f64::from(a == b));
    }
    let rows = cells.ask(&point.state.request(Task::Save), &machine).unwrap().rows;
    point.scores = Matrix::from_fn(CELLS, COLUMNS, |i, h| rows[i * COLUMNS + h].into());
    point.state.check_finite()
}

/// Functions of the parameters and counts with finite variance, by name.
fn statistics(world: &World, point: &Point, y: &Matrix) -> Vec<(&'static str, f64)> {
    let (state, c, means) = (&point.state, &point.state.coefficients, world.means(point));
    let mean = |values: &mut dyn Iterator<Item = f64>| values.sum::<f64>() / GENES as f64;
    let expected = state.expected_effects(&world.model);
    let mut all = Vec::new();
    for l in 0..TERMS {
        all.extend([
            ("β", mean(&mut c.col(l).iter().copied())),
            ("|β|", mean(&mut c.col(l).iter().map(|b| b.abs()))),
            ("|β − its mean|", mean(&mut (0..GENES).map(|j| (c[(j, l)] - expected[(j, l)]).abs()))),
            ("log σ_β²", state.effect_variance[l].ln()),
            ("Γ_T", state.meta_effects[(0, l)]),
            ("Γ_T²", dot(state.meta_effects.col(l), state.meta_effects.col(l))),
        ]);
    }
    for (h, factor) in state.factors.iter().enumerate() {
        let (loadings, scores, next) = (state.loadings(h), point.scores.col(h), (h + 1) % COLUMNS);
        let included = mean(&mut loadings.iter().map(|&l| f64::from(l != 0.0)));
        let (intercept, last) =
            (factor.pathway_effects[0], factor.pathway_effects[world.w_b.cols() - 1]);
        let size = mean(&mut loadings.iter().map(|l| l.abs()));
        // With random terms the scores have heavy tails.
        let tamed = |x: f64| if state.random.is_some() { x.ln_1p() } else { x };
        all.extend([
            ("ρ", f64::from(factor.active)),
            ("ρρ", f64::from(factor.active && state.factors[next].active)),
            ("v", factor.stick),
            ("log ϑ", factor.variance.ln()),
            ("φ", included),
            ("φ²", included * included),
            ("|λ|", size),
            ("|λ| log ϑ", size * factor.variance.ln()),
            ("|λ'λ|", dot(loadings, state.loadings(next)).abs().ln_1p()),
            ("γ", last),
            ("γ²", last * last + intercept * intercept),
            ("γγ", last * intercept),
            ("γφ", last * included),
            ("η²", tamed(dot(scores, scores))),
            ("η² |λ|", tamed(dot(scores, scores)) * size),
            ("(η'η)²", tamed(dot(scores, point.scores.col(next)).powi(2))),
            ("(η'x)²", tamed(dot(scores, world.x.col(0)).powi(2))),
            ("η'x λ'β", (dot(scores, world.x.col(1)) * dot(loadings, c.col(1))).tanh()),
        ]);
    }
    for j in 0..GENES {
        let (variance, seen) =
            (state.noise_variance[j], (0..CELLS).filter(|&i| !y[(j, i)].is_nan()));
        let log_count = |i: usize| (y[(j, i)].min(Y_MAX) + 0.5).ln();
        let zeros = seen.clone().filter(|&i| y[(j, i)] == 0.0).count() as f64;
        all.extend([
            ("log σ²", variance.ln()),
            ("(log σ²)²", variance.ln().powi(2)),
            ("zeros", zeros),
            ("zeros × log σ²", zeros * variance.ln()),
            ("zeros × β", zeros * c[(j, 0)]),
            ("censored", seen.clone().filter(|&i| y[(j, i)] >= Y_MAX).count() as f64),
            ("L1 error", seen.map(|i| (log_count(i) - means[(j, i)].clamp(-0.7, 1.9)).abs()).sum()),
        ]);
    }
    all.extend(state.random.iter().flat_map(|random| random_statistics(world, point, random)));
    all
}

fn random_statistics(
    world: &World,
    point: &Point,
    random: &RandomEffects,
) -> Vec<(&'static str, f64)> {
    let (state, terms, mut all) = (&point.state, &world.model.groups.terms, Vec::new());
    let size = |values: &[f64]| values.iter().map(|x| x.abs().ln_1p()).sum::<f64>();
    for (term, levels) in terms.iter().enumerate() {
        let (first, next) = (levels.start, terms[(term + 1) % terms.len()].start);
        for (intercepts, effects) in
            [(&random.genes, &state.coefficients), (&random.scores, &random.score_effects)]
        {
            let (prior, values) = (intercepts.priors[term], intercepts.values.col(first));
            let variances = intercepts.variances.col(term);
            let logs: Vec<f64> = variances.iter().map(|v| (v / prior.scale).ln()).collect();
            let standard = values.iter().zip(variances).map(|(u, variance)| u * u / variance);
            all.extend([
                ("log shape", prior.shape.ln()),
                ("log scale", prior.scale.ln()),
                ("log τ²", logs.iter().sum()),
                ("shape × spread of τ²", prior.shape * size(&logs)),
                ("u²/τ²", standard.sum()),
                ("|u|", size(intercepts.values.col(levels.end - 1))),
                ("u'u of two terms", dot(values, intercepts.values.col(next)).tanh()),
                ("u'β", dot(values, effects.col(0)).tanh()),
            ]);
        }
        let through_scores = |h: usize| {
            random.scores.values[(h, first)]
                * dot(state.loadings(h), random.genes.values.col(first))
        };
        all.push(("a λ'u", (0..COLUMNS).map(through_scores).sum::<f64>().tanh()));
    }
    for (l, variance) in random.score_effect_variance.iter().enumerate() {
        all.extend([("log κ", variance.ln()), ("|δ|", size(random.score_effects.col(l)))]);
    }
    for h in 0..COLUMNS {
        let own: Vec<f64> =
            (0..CELLS).map(|i| point.scores[(i, h)] - world.score_mean(state, i, h)).collect();
        all.extend([("e²", dot(&own, &own)), ("(e'x)²", dot(&own, world.x.col(0)).powi(2))]);
    }
    all
}

/// Each statistic's name, mean and standard error by batch means.
fn summarise(
    draws: usize,
    mut next: impl FnMut(usize) -> Vec<(&'static str, f64)>,
) -> Vec<(&'static str, f64, f64)> {
    let (size, mut batches) = (draws / BATCHES, Vec::new());
    for t in 0..draws {
        let values = next(t);
        if t == 0 {
            batches = values.iter().map(|(name, _)| (*name, [0.0; BATCHES])).collect();
        }
        batches
            .iter_mut()
            .zip(values)
            .for_each(|(batch, (_, x))| batch.1[t / size] += x / size as f64);
    }
    batches
        .iter()
        .map(|(name, means)| (*name, mean_and_error(means).0, mean_and_error(means).1))
        .collect()
}

fn world(features: usize, effect_variance: EffectVariance) -> World {
    World::new(CELLS, GENES, features, effect_variance)
}

/// The largest |z| of any statistic.
fn largest_z(world: World, fault: Option<Fault>, sweeps: usize) -> f64 {
    largest_z_of(None, world, fault, sweeps)
}

/// The same, perhaps with `only` one step after the cell pass, so that the others cannot make up for
/// its faults. One step does not reach the whole space, so the chain then restarts from the prior.
fn largest_z_of(only: Option<&str>, mut world: World, fault: Option<Fault>, sweeps: usize) -> f64 {
    let streams = Streams::new(2024);
    let (rng, effect_variance) = (&mut streams.generator(), world.model.prior.effect_variance);
    let independent = summarise(sweeps, |_| {
        let point = world.draw_parameters(rng);
        statistics(&world, &point, &world.draw_counts(&point, rng))
    });

    let mut point = world.draw_parameters(rng);
    if fault == Some(Fault::UnitPathwayVariance) {
        world.model.prior.pathway_variance = 1.0;
    }
    let chained = summarise(sweeps, |t| {
        if only.is_some() && t % RESTART == 0 {
            point = world.draw_parameters(rng);
        }
        let y = world.draw_counts(&point, rng);
        match sweep_once(&mut world, &mut point, &y, only, fault, streams.child(t)) {
            Ok(()) => statistics(&world, &point, &y),
            // A breakdown is no evidence against a fault: a right draw takes its place.
            Err(Error::Numerical(_)) if fault.is_some() => {
                point = world.draw_parameters(rng);
                statistics(&world, &point, &world.draw_counts(&point, rng))
            }
            Err(error) => panic!("sweep {t}, with fault {fault:?}: {error}"),
        }
    });

    let z = independent
        .iter()
        .zip(&chained)
        .map(|(a, b)| ((a.1 - b.1).abs() / (a.2.hypot(b.2) + 1e-12), a.0));
    assert!(z.clone().all(|(z, _)| z.is_finite()), "a statistic is not finite");
    let (largest, name) = z.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    println!(
        "{effect_variance:?}, fault {fault:?}: |z| up to {largest:.1} ({name}) of {}",
        chained.len()
    );
    largest
}

#[test]
fn the_sweep_is_right_with_a_fixed_effect_variance() {
    assert!(largest_z(world(3, FIXED), None, SWEEPS) < LIMIT);
}

#[test]
fn the_sweep_is_right_with_a_learned_effect_variance() {
    assert!(largest_z(world(3, LEARNED), None, SWEEPS) < LIMIT);
}

#[test]
fn the_sweep_is_right_with_pathways_in_two_blocks() {
    assert!(largest_z(world(65, LEARNED), None, SWEEPS / 4) < LIMIT);
}

#[test]
fn the_sweep_is_right_with_random_intercepts() {
    assert!(largest_z(world(3, LEARNED).with_random_terms(), None, SWEEPS / 2) < LIMIT);
}

#[test]
fn faults_in_the_random_intercepts_are_caught() {
    for fault in [Fault::OtherTermsIgnored, Fault::LevelsNotMoved, Fault::IndependentScores] {
        let world = world(3, LEARNED).with_random_terms();
        assert!(largest_z(world, Some(fault), SWEEPS / 40) > LIMIT, "{fault:?} passed");
    }
}

#[test]
fn gross_faults_are_caught_in_a_tenth_of_the_sweeps() {
    use Fault::*;
    for fault in [
        UnitLatentVariance,
        UnscaledRegression,
        WrongWeightOfPriorMean,
        UnitPathwayVariance,
        UnitVarianceInOdds,
        StickCountsOne,
        ScoresNotMoved,
    ] {
        assert!(largest_z(world(3, FIXED), Some(fault), SWEEPS / 10) > LIMIT, "{fault:?} passed");
    }
}

#[test]
fn births_and_deaths_are_right_alone_and_a_fault_is_caught() {
    let births =
        |fault, sweeps| largest_z_of(Some("birth and death"), world(3, FIXED), fault, sweeps);
    assert!(births(None, SWEEPS / 2) < LIMIT);
    assert!(births(Some(Fault::WrongOddsOfBirth), SWEEPS / 8) > LIMIT);
}

#[test]
fn a_slight_fault_is_caught() {
    assert!(largest_z(world(3, FIXED), Some(Fault::WrongJacobian), SWEEPS) > LIMIT);
}

#[test]
fn an_error_does_not_pass_for_a_fault_caught() {
    assert!(largest_z(world(3, FIXED), Some(Fault::Breakdown), SWEEPS / 40) < LIMIT);
}
