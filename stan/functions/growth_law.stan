/** Normal densities: a row for each log number arriving and a column for each mean. */
matrix growth_law(vector arrivals, vector expected, real sigma) {
  return exp(-square(rep_matrix(arrivals / (sigma * sqrt2()), rows(expected))
                     - rep_matrix(expected' / (sigma * sqrt2()), rows(arrivals))))
         / (sigma * sqrt(2 * pi()));
}
