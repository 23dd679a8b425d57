# docs/ holds the manual's own pages.
destination: build/site

template:
  bootstrap: 5

reference:
- title: Fit the model
  contents:
  - read_counts
  - find_programs
  - cosin-programs
  - cosin
  - cosin-fast
  - runCOSIN
  - cosin_prior
  - cosin_control
  - extend_fit
  - slim_fit
  - cosin-large-data
- title: Pathways
  contents:
  - read_gmt
  - pathway_matrix
- title: Factors
  contents:
  - summary.cosin_fit
  - factor_scores
  - factor_genes
  - factor_enrichment
  - variance_explained
  - contribution
  - factor_activity
- title: Which to believe, and other studies
  contents:
  - replicate_factors
  - match_factors
  - edit_factors
  - project_cells
- title: Compare conditions
  contents:
  - compare_factors
  - compare_genes
  - compare_abundance
- title: Effects and gene networks
  contents:
  - covariate_effects
  - pathway_effects
  - gene_covariance
- title: Predictions and diagnostics
  contents:
  - predict.cosin_fit
  - fitted.cosin_fit
  - diagnose
  - as_draws.cosin_fit
- title: Figures, reports and files
  contents:
  - write_report
  - add_factors
  - write_factors
  - starts_with("plot_")
- title: Simulated data
  contents:
  - example_cells
  - simulate_scenario
