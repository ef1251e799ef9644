// A table of states has an axis per stage, the first changing fastest. The first `n_general`
// stages arrive by a Fourier transform. Each of the rest has a Poisson or a binomial law in one
// sum of stages.
array[n_stages] int stage_of_axis;
int<lower=0, upper=n_stages> n_general;

// Before a year passes, the table is sheared so that its axes are those sums.
matrix[n_stages, n_stages] mix;
matrix[n_stages, n_stages] unmix;
array[n_stages] int member_of_sum;
array[n_stages] int n_sums;
vector[n_stages] sums_skipped;  // the lowest sums are in a corner of the table, and left out
int<lower=0> n_sheared;  // 0 if the table needs no rearranging
array[n_sheared] int shear;  // n_states + 1 where no state lands

// The laws of the simple stages, laid end to end, and the row on which each of their cells lies.
array[n_stages] int is_binomial;
array[n_stages - n_general + 1] int law_cells_before;
int<lower=0> n_law_cells;
array[n_law_cells] int row_of_cell;
array[n_censuses] int census_before;  // for a series' first census, itself

// The frequencies, as whole numbers of cycles per period, and their places in a full box.
int<lower=0> n_frequencies;
matrix[n_frequencies, n_general] cycles;
vector[n_frequencies] frequency_log_weight;
matrix[n_general, n_censuses] period;
matrix[n_general, n_censuses] tilt;
array[n_general] int box_side;
int<lower=0> n_box;  // 0 if the frequencies fill the box
array[n_box] int box_frequency;  // n_frequencies + 1 where there is none
// The distinct positions along the sums after the first, about their middles, and a row of ones.
int<lower=0> n_positions;
matrix[n_stages, n_positions] position;
int<lower=0> n_tiled;  // 0 if every column of the sheared table has its own position
array[n_tiled] int position_of_column;

// The distinct positions that the counts can tell apart.
int<lower=1> n_levels;
matrix[n_levels, n_stages] level_position;
array[n_states] int level_of_state;
// The counts with each kind of error, and the census of each count.
array[4] int errors_before;
array[n_counts] int count_by_error;
array[n_counts] int count_census;
matrix[n_stages, n_counts] stages_in_count;
