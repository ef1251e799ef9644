#include functions/m_array.stan
#include functions/productivity.stan
#include functions/closed.stan
#include functions/normal_summary.stan
