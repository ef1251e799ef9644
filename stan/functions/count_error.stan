/** The log density of a count, for each of several expected values. */
vector count_log_density(int error, real count, vector expected, real sigma) {
  if (error == 1) {
    return square(expected - count) * (-0.5 / square(sigma)) - log(sigma * sqrt(2 * pi()));
  } else if (error == 2) {
    return square(log(expected + tiny()) - log(count)) * (-0.5 / square(sigma))
           - log(count * sigma * sqrt(2 * pi()));
  }
  return count * log(expected + tiny()) - expected - lgamma(count + 1);
}
