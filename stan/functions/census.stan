#include functions/vague_start.stan
#include functions/filter_record.stan
#include functions/count_error.stan
#include functions/kalman_filter.stan
#include functions/growth_filter.stan
