# Started by mpirun, with the paths of the counts and of the result. Rank 0
# fits, and the other ranks are its workers.
paths <- commandArgs(trailingOnly = TRUE)
if (Rmpi::mpi.comm.rank(0) > 0) {
  sink(nullfile())
  snow::workLoop(snow::makeMPImaster(0))
} else {
  cluster <- snow::makeMPIcluster()
  fit <- sccosin::cosin(readRDS(paths[1]),
    iter = 4, warmup = 2, thin = 2, chains = 1, seed = 1, threads = 1,
    control = sccosin::cosin_control(k_init = 4, k_max = 8), cluster = cluster
  )
  saveRDS(fit, paths[2])
  snow::stopCluster(cluster)
}
Rmpi::mpi.quit()
