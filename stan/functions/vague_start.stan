/** The stable stage distribution of a projection matrix, by repeated squaring.
 *  Adding the identity keeps the eigenvectors and stops a periodic life cycle from cycling. */
vector stable_distribution(matrix projection) {
  int n = rows(projection);
  matrix[n, n] power = add_diag(projection, rep_vector(1, n));
  for (squaring in 1 : 24) {
    power = power * power;
    power = power / sum(power);
  }
  return power * rep_vector(1, n);
}

/** The stable stage distribution, scaled so that the counted stages add up to `total`. */
vector vague_mean(matrix projection, vector counted, real total) {
  vector[rows(projection)] share = stable_distribution(projection);
  return share * (total / dot_product(counted, share));
}
