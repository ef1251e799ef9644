"""Size limits of data files. All are far above real use; past them a file is refused at once."""

MAX_FILE_BYTES = 200_000_000
MAX_WORKBOOK_BYTES = 200_000_000  # unzipped
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 30_000_000
MAX_TITLE_ROWS = 100  # above the header, not counting empty ones
MAX_YEAR = 9999
MAX_YEAR_SPAN = 1_000
MAX_OCCASIONS = 1_000
MAX_COUNT = 1e12
MAX_ANIMALS = 2_000_000_000  # marked animals and young are 32-bit integers in Stan
MAX_HISTORY_CELLS = 100_000_000  # histories times occasions
MAX_ARRAYS = 1_000
MAX_ARRAY_CELLS = 20_000_000  # in all the m-arrays of one data set
MAX_ESTIMATES = 1_000
