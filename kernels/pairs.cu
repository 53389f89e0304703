// One scan of all pairs in one launch. The keys are those of pairs.py; compile with --fmad=false, so that distances
// are rounded as they are on the CPU. Define one of POINTS, FLOAT64 and FLOAT32.
//
// The first blocks each own TILE_ROWS rows and walk across the columns. The rest each own TILE_COLUMNS columns and walk
// down the rows. Every cost is thus formed twice, and in return each key has one thread and needs no atomic.

#ifdef FLOAT32
typedef float stored;
#else
typedef double stored;
#endif

constexpr int LANES = 8, CLASSES = 4;
constexpr int THREADS = 256, TILE_ROWS = THREADS / LANES, TILE_COLUMNS = THREADS / CLASSES;
constexpr int SHARE = TILE_ROWS * TILE_COLUMNS / THREADS;  // pairs of a tile for each thread
constexpr unsigned SCRAMBLE = 0x9E3779B1u;

struct Costs {
    const stored* x;  // the rows' points, or the matrix
    const double* y;  // the columns' points: by group of LANES, axis and lane
    double factor;
    int rows, columns, length, metric;  // `length` is that of a row of x
};

// Fills `tile` with the costs from (top, left) on. Places beyond the last row or column get 0.
__device__ inline void form_tile(const Costs& costs, int top, int left, double (*tile)[TILE_COLUMNS + 1]) {
    const int across = threadIdx.x % TILE_COLUMNS, down = threadIdx.x / TILE_COLUMNS;
    double total[SHARE] = {};
#ifdef POINTS
    constexpr int TILE_AXES = 16, EUCLIDEAN = 1, CITYBLOCK = 2;
    __shared__ double x[TILE_ROWS][TILE_AXES], y[TILE_AXES][TILE_COLUMNS];
    for (int start = 0; start < costs.length; start += TILE_AXES) {
        const int axes = costs.length - start < TILE_AXES ? costs.length - start : TILE_AXES;
        __syncthreads();  // the last points are no longer in use
        for (int k = threadIdx.x; k < TILE_ROWS * axes; k += THREADS) {
            const long long row = top + k / axes;
            x[k / axes][k % axes] = row < costs.rows ? costs.x[row * costs.length + start + k % axes] : 0;
        }
        const long long column = left + across, group = column / LANES * costs.length + start;
        for (int axis = down; axis < axes; axis += CLASSES)
            y[axis][across] = column < costs.columns ? costs.y[(group + axis) * LANES + column % LANES] : 0;
        __syncthreads();  // the points are in
        for (int axis = 0; axis < axes; axis++)
            for (int k = 0; k < SHARE; k++) {
                const double gap = fabs(x[down + CLASSES * k][axis] - y[axis][across]);
                if (costs.metric <= EUCLIDEAN) total[k] += gap * gap;
                else if (costs.metric == CITYBLOCK) total[k] += gap;
                else if (gap > total[k]) total[k] = gap;
            }
    }
    if (costs.metric == EUCLIDEAN)
        for (int k = 0; k < SHARE; k++) total[k] = sqrt(total[k]);
#else
    for (int k = 0; k < SHARE; k++) {  // neighbours read neighbours
        const long long row = top + down + CLASSES * k;
        if (row < costs.rows && left + across < costs.columns) total[k] = costs.x[row * costs.length + left + across];
    }
    __syncthreads();  // the last tile is no longer in use
#endif
    for (int k = 0; k < SHARE; k++) tile[down + CLASSES * k][across] = costs.factor * total[k];
    __syncthreads();  // the tile is in
}

// `prices` holds the rows' and then the padded columns', and `keys` likewise.
extern "C" __global__ void price(const stored* __restrict__ x, const double* __restrict__ y,
                                 const double* __restrict__ prices, double* __restrict__ keys, double factor, int rows,
                                 int columns, int length, int metric) {
    __shared__ double tile[TILE_ROWS][TILE_COLUMNS + 1];  // the odd width spreads a column over the memory banks
    const Costs costs = {x, y, factor, rows, columns, length, metric};
    const int width = (columns + LANES - 1) / LANES * LANES, row_blocks = (rows + TILE_ROWS - 1) / TILE_ROWS;
    const bool owns_rows = (int)blockIdx.x < row_blocks;
    int top = owns_rows ? blockIdx.x * TILE_ROWS : 0, left = owns_rows ? 0 : (blockIdx.x - row_blocks) * TILE_COLUMNS;
    const int down = owns_rows ? threadIdx.x / LANES : threadIdx.x / TILE_COLUMNS;
    const int across = owns_rows ? threadIdx.x % LANES : threadIdx.x % TILE_COLUMNS;
    const bool has_key = owns_rows ? top + down < rows : left + across < width;
    const long long place = owns_rows ? (long long)(top + down) * LANES + across
                                      : (long long)rows * LANES + (long long)down * width + left + across;

    double best = __longlong_as_double(0x7ff0000000000000LL);
    for (; top < rows && left < columns; owns_rows ? left += TILE_COLUMNS : top += TILE_ROWS) {
        form_tile(costs, top, left, tile);
        for (int k = 0; k < SHARE; k++) {
            const int i = owns_rows ? down : down + CLASSES * k, j = owns_rows ? across + LANES * k : across;
            const unsigned row = top + i, column = left + j;
            if (row >= (unsigned)rows || column >= (unsigned)columns) continue;
            const double reduced = tile[i][j] - prices[rows + column] - prices[row];
            const long long tag = (row * SCRAMBLE) ^ (column * SCRAMBLE);
            const double key = __longlong_as_double((__double_as_longlong(reduced) & ~0xffffffffLL) | tag);
            if (key < best) best = key;
        }
    }
    if (has_key) keys[place] = best;
}
