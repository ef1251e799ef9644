// Declares the axes of the sheared table at the census before `c`, and the rates from there.
vector[n_stages] sum_stride = stride[member_of_sum, c - 1];
vector[n_stages] sum_lowest = mix * lowest[ : , c - 1];
matrix[n_stages, n_stages] survives = survival[ : , ((c - 1) * n_stages + 1) : (c * n_stages)];
matrix[n_stages, n_stages] breeds = births[ : , ((c - 1) * n_stages + 1) : (c * n_stages)];
// The first sum is kept for a simple law only when no stage is general.
int first_kept = n_general > 0 ? 2 : 1;
