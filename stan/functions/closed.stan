/** The log chance of each history, then of never being caught, for one class of animals.
 *  The events are first caught, missed before that, caught again, and missed after. */
vector history_log_chances(matrix events, vector capture, vector recapture) {
  vector[rows(capture)] missed = log(1 - capture + tiny());
  // The last entry is multiplied by a number of animals that may be vast, so it needs log1m.
  return append_row(events * append_row(append_row(log(capture + tiny()), missed),
                                        append_row(log(recapture + tiny()),
                                                   log(1 - recapture + tiny()))),
                    sum(log1m(capture * (1 - 2e-16))));
}

/** The log chances for a mixture of two classes. */
vector mixed_log_chances(real share, vector first, vector second) {
  vector[rows(first)] from_first = log(share + tiny()) + first;
  return from_first + log1p_exp(log(1 - share + tiny()) + second - from_first);
}

/** lgamma(x + n) - lgamma(x). For large x that difference is all rounding error, which would
 *  pass for a maximum where the data set no limit on a population, so use Stirling's series. */
real log_rising(real x, real n) {
  if (x < 1000) {
    return lgamma(x + n) - lgamma(x);
  }
  return (x - 0.5) * log1p(n / x) + n * (log(x + n) - 1) + (1 / (x + n) - 1 / x) / 12;
}

/** The full likelihood of a closed population, with its size as a real number. */
real closed_loglik(real abundance, real caught, vector animals, vector log_chances) {
  return log_rising(abundance - caught + 1, caught)
         + dot_product(append_row(animals, abundance - caught), log_chances);
}
