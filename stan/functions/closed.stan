/** The log chance of each history, then of never being caught, for one class of animals.
 *  The events are first caught, missed before that, caught again, and missed after. */
vector history_log_chances(matrix events, vector capture, vector recapture) {
  vector[rows(capture)] missed = log(1 - capture + tiny());
  return append_row(events * append_row(append_row(log(capture + tiny()), missed),
                                        append_row(log(recapture + tiny()),
                                                   log(1 - recapture + tiny()))),
                    sum(missed));
}

/** The log chances for a mixture of two classes. */
vector mixed_log_chances(real share, vector first, vector second) {
  vector[rows(first)] from_first = log(share + tiny()) + first;
  return from_first + log1p_exp(log(1 - share + tiny()) + second - from_first);
}

/** The full likelihood of a closed population, with its size as a real number. */
real closed_loglik(real abundance, real caught, vector animals, vector log_chances) {
  return lgamma(abundance + 1) - lgamma(abundance - caught + 1)
         + dot_product(append_row(animals, abundance - caught), log_chances);
}
