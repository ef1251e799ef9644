// The lapwing study with its stage sizes as random effects. The Laplace approximation needs
// continuous states, so the Poisson and binomial laws are extended through the gamma function.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(count);
  DATA_VECTOR(count_frost);
  DATA_VECTOR(count_time);
  DATA_MATRIX(recovered);
  DATA_VECTOR(never_recovered);
  DATA_VECTOR(ring_frost);
  DATA_VECTOR(ring_time);

  PARAMETER_VECTOR(phi1);
  PARAMETER_VECTOR(phia);
  PARAMETER_VECTOR(reporting);
  PARAMETER_VECTOR(fecundity);
  PARAMETER(log_sigma);
  PARAMETER_VECTOR(log_initial);
  PARAMETER_VECTOR(yearling);
  PARAMETER_VECTOR(adult);

  Type loglik = 0;

  vector<Type> first_survival = invlogit(vector<Type>(phi1(0) + phi1(1) * ring_frost));
  vector<Type> later_survival = invlogit(vector<Type>(phia(0) + phia(1) * ring_frost));
  vector<Type> reported = invlogit(vector<Type>(reporting(0) + reporting(1) * ring_time));
  vector<Type> first_found = (Type(1) - first_survival) * reported;
  vector<Type> later_found = (Type(1) - later_survival) * reported;
  for (int cohort = 0; cohort < recovered.rows(); cohort++) {
    Type alive = 1, ever_found = 0;
    for (int t = cohort; t < recovered.cols(); t++) {
      Type cell = alive * (t == cohort ? first_found(t) : later_found(t));
      if (recovered(cohort, t) > 0) loglik += recovered(cohort, t) * log(cell);
      ever_found += cell;
      alive *= t == cohort ? first_survival(t) : later_survival(t);
    }
    loglik += never_recovered(cohort) * log(1 - ever_found);
  }

  loglik += dpois(yearling(0), exp(log_initial(0)), true);
  loglik += dpois(adult(0), exp(log_initial(1)), true);
  for (int t = 0; t + 1 < count.size(); t++) {
    Type recruitment = exp(fecundity(0) + fecundity(1) * count_time(t)) *
                       invlogit(phi1(0) + phi1(1) * count_frost(t));
    Type survival = invlogit(phia(0) + phia(1) * count_frost(t));
    loglik += dpois(yearling(t + 1), adult(t) * recruitment, true);
    loglik += dbinom(adult(t + 1), yearling(t) + adult(t), survival, true);
  }
  loglik += dnorm(count, adult, exp(log_sigma), true).sum();
  return -loglik;
}
