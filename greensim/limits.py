"""Limits on size. greensim refuses a larger input at once, before it allocates the memory."""

SCENARIO_BYTES = 32 * 2**20
KEY_PARTS = 32
WEATHER_BYTES = 128 * 2**20
INPUT_FILE_BYTES = 1024 << 20
PARTS_BYTES = 8 * 2**20
TABLE_CELLS = 200_000_000
SLOTS = 100_000_000
NODES = 100_000
APPLICATIONS = 20_000
VNFS_PER_APPLICATION = 100
VNFS = 200_000
EDGES = 1_000_000
LINKS = 100_000
LIMITS = 100
FAILING_LINKS = 100_000
# A process may fail any link, so each has a row that every slot goes through.
MESH_LINKS = 5_000
# A run keeps this many different reasons from users' rules. Later ones become the rule's name.
REASONS = 1_000
# With written links, a route table has an entry for each pair of hosts.
ROUTED_HOSTS = 4_000
# Tables for further states of the outages are kept while their entries stay below this.
CACHED_ROUTES = 4_000_000
HISTORY_VALUES = 100_000_000
WEATHER_STATES = 32
SWEEP_POINTS = 10_000
SWEEP_RUNS = 1_000_000
SOLVER_SLOTS = 2_000
SOLVER_VARIABLES = 2_000_000
BOUND_VALUES = 20_000_000
