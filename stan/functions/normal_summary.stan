/** A multivariate normal density, given the inverse Cholesky factor of its covariance. */
real normal_summary_loglik(vector estimate, vector coefficient, matrix whitening) {
  return sum(log(diagonal(whitening))) - 0.5 * rows(estimate) * log(2 * pi())
         - 0.5 * dot_self(whitening * (estimate - coefficient));
}
