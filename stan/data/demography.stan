// The data sets other than counts. Each part below adds to one of these components.
int<lower=0> n_components;

// M-arrays, each with a row per year and a column per cohort, laid end to end.
int<lower=0> n_arrays;
array[n_arrays] int array_component;
array[n_arrays] int array_is_recoveries;
array[n_arrays] int array_years;
array[n_arrays] int array_cohorts;
array[n_arrays + 1] int cells_before;
int<lower=0> n_cells;
array[n_cells] int cell_survival;  // 1 before the cohort's release
array[n_cells] int cell_sighting;  // reporting or recapture; 0 before release or if nobody looked
int<lower=0> n_extra_cells;  // n_cells, or none when no array needs the next three
array[n_extra_cells] int cell_theta;
vector[n_extra_cells] cell_years_survived;
vector[n_extra_cells] cell_interval;
// The fates that some animal met. A cohort's last fate is never to be seen again.
array[n_arrays + 1] int fates_before;
int<lower=0> n_fates;
array[n_fates] int fate_cell;
vector[n_fates] fate_animals;

// Productivity, a year at a time.
int<lower=0> n_brood_tables;
array[n_brood_tables] int brood_component;
array[n_brood_tables + 1] int brood_years_before;
int<lower=0> n_brood_years;
vector[n_brood_years] broods;
vector[n_brood_years] young;
array[n_brood_years] int brood_rate;

// Closed populations. A history is how often it shows each of four events on each occasion.
int<lower=0> n_closed;
array[n_closed] int closed_component;
array[n_closed] int closed_abundance;
array[n_closed] int closed_classes;
array[n_closed] int closed_mixture;
vector[n_closed] closed_caught;
array[n_closed + 1] int histories_before;
int<lower=0> n_histories;
int<lower=0> n_occasions;
vector[n_histories] history_animals;
matrix[n_histories, 4 * n_occasions] history_events;
array[n_closed, 2, n_occasions] int closed_capture;
array[n_closed, 2, n_occasions] int closed_recapture;

// Normal summaries of other analyses.
int<lower=0> n_summaries;
array[n_summaries] int summary_component;
array[n_summaries + 1] int estimates_before;
int<lower=0> n_estimates;
array[n_estimates] int estimate_coefficient;
vector[n_estimates] estimate;
matrix[n_estimates, n_estimates] estimate_whitening;  // inverse Cholesky factors, block by block
