// How the point stands for the coefficients when sampling. With `n_sampled` 0 it stands for them
// as in data/rates.stan, and nothing else here matters.
int<lower=0> n_sampled;
int<lower=0, upper=1> with_priors;  // 0 leaves the log-likelihood alone, to be maximised

// The point is centred and scaled, so that the posterior is near a standard normal.
int<lower=0> n_framed;  // n_sampled, or 0 for no scaling
vector[n_framed] frame_centre;
matrix[n_framed, n_framed] frame_root;

// Coefficients that are bounded below, by exp or by softplus, and those bounded on both sides.
int<lower=0> n_above;
array[n_above] int above_at;
vector[n_above] above_low;
int<lower=0> n_soft;
array[n_soft] int soft_at;
vector[n_soft] soft_low;
vector[n_soft] soft_unit;
int<lower=0> n_between;
array[n_between] int between_at;
vector[n_between] between_low;
vector[n_between] between_width;

// The default prior of an intercept is on its value at the means of the covariates.
int<lower=0> n_centred;
array[n_centred] int centred_at;
int<lower=0> n_slopes;
array[n_slopes] int slope_at;
matrix[n_centred, n_slopes] covariate_mean;

// The priors, in order of family: see functions/priors.stan.
array[8] int priors_before;
array[n_sampled] int prior_at;
matrix[n_sampled, 4] prior_setting;  // location, scale and two shapes

// Data cloning raises the likelihood to a power. Each copy has its own random effects.
real<lower=0> likelihood_power;
int<lower=1> n_copies;
array[n_copies, n_sampled > 0 ? n_coefficients : 0] int copy_source;
