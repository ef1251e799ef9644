/** Poisson numbers of young from known numbers of broods. */
real productivity_loglik(vector young, vector broods, vector rate) {
  vector[rows(young)] expected = broods .* rate;
  return dot_product(young, log(expected + tiny())) - sum(expected) - sum(lgamma(young + 1));
}
