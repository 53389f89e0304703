// One piece of a pass over all pairs. The keys and the goals are those of pairs.py. Compile with --fmad=false, so that
// distances are rounded as they are on the CPU, and define one of POINTS, FLOAT64 and FLOAT32.
//
// Each block of a two-dimensional grid has one tile of pairs, so each cost is formed once. What is sought is a minimum,
// which is lowered atomically and does not depend on the order.
//
// A distance is first bounded in float32, which most cards do 30 times as fast. The upper bound is offered in place of
// the value. Only a pair whose lower bound might still be the least is then worked out in float64. The winner always
// is, and its value replaces every bound, so the result is the CPU's to the last bit.

#ifdef FLOAT32
typedef float stored;
#else
typedef double stored;
#endif

constexpr int LANES = 8, CLASSES = 4;
constexpr int THREADS = 256, TILE_ROWS = 32, TILE_COLUMNS = 64;
constexpr int SHARE = TILE_ROWS * TILE_COLUMNS / THREADS;  // pairs of a tile for each thread, in every fourth row
constexpr int KEYS = 0, ROW_PRICES = 1;                    // the other goal is the columns' prices
constexpr unsigned SCRAMBLE = 0x9E3779B1u;

struct Pass {
    double* prices;  // the rows', and then the padded columns'
    double* keys;    // likewise
    int goal, rows, width;

    __device__ double value(int row, int column, double cost) const {
        if (goal == KEYS) return cost - prices[rows + column] - prices[row];
        return cost - prices[goal == ROW_PRICES ? rows + column : row];
    }
    // Where a pair's value counts. For prices, the two places are one.
    __device__ double* for_row(int row, int column) const {
        if (goal == KEYS) return keys + (long long)row * LANES + column % LANES;
        return prices + (goal == ROW_PRICES ? row : rows + column);
    }
    __device__ double* for_column(int row, int column) const {
        if (goal == KEYS) return keys + (long long)rows * LANES + (long long)(row % CLASSES) * width + column;
        return for_row(row, column);
    }
};

// Another block may be lowering it. A stale value is too high, which only makes needless work.
__device__ inline double peek(const double* place) { return *(const volatile double*)place; }

// Floats that are not negative sort as signed integers do, and negative ones as unsigned integers in reverse.
__device__ inline void lower(double* place, double value) {
    if (!(value < peek(place))) return;
    const long long bits = __double_as_longlong(value);
    if (bits >= 0) atomicMin((long long*)place, bits);
    else atomicMax((unsigned long long*)place, (unsigned long long)bits);
}

__device__ inline void offer(const Pass& pass, int row, int column, double value) {
    lower(pass.for_row(row, column), value);
    lower(pass.for_column(row, column), value);
}

__device__ inline void offer_cost(const Pass& pass, int row, int column, double cost) {
    const double value = pass.value(row, column, cost);
    const long long tag = (row * SCRAMBLE) ^ (column * SCRAMBLE);
    const double key = __longlong_as_double((__double_as_longlong(value) & ~0xffffffffLL) | tag);
    offer(pass, row, column, pass.goal == KEYS ? key : value);
}

#ifdef POINTS
constexpr int SQUARES = 0, EUCLIDEAN = 1, CITYBLOCK = 2, TILE_AXES = 16;

template <class real>
__device__ inline real with_axis(real total, real gap, int metric) {
    gap = fabs(gap);
    return metric <= EUCLIDEAN ? total + gap * gap : metric == CITYBLOCK ? total + gap : gap > total ? gap : total;
}

// `x` is the row's point, and `y` the column's first coordinate, of which the next is LANES further on.
__device__ inline double distance(const double* x, const double* y, int length, int metric) {
    double total = 0;
    for (int axis = 0; axis < length; axis++) total = with_axis(total, x[axis] - y[axis * LANES], metric);
    return metric == EUCLIDEAN ? sqrt(total) : total;
}

// Adds up this thread's share of the tile from (top, left) on, in float32.
__device__ inline void add_axes(const float* rough, int rows, int columns, int length, int metric, int top, int left,
                                float* total) {
    __shared__ float points[TILE_ROWS + TILE_COLUMNS][TILE_AXES + 1];  // the odd width avoids bank conflicts
    const int across = threadIdx.x % TILE_COLUMNS, down = threadIdx.x / TILE_COLUMNS;
    for (int start = 0; start < length; start += TILE_AXES) {
        const int axes = length - start < TILE_AXES ? length - start : TILE_AXES;
        __syncthreads();  // the last points are no longer in use
        for (int k = threadIdx.x; k < (TILE_ROWS + TILE_COLUMNS) * axes; k += THREADS) {
            const int own = k / axes;
            const long long point = own < TILE_ROWS ? top + own : (long long)rows + left + own - TILE_ROWS;
            points[own][k % axes] = point < (long long)rows + columns ? rough[point * length + start + k % axes] : 0;
        }
        __syncthreads();  // the points are in
        for (int axis = 0; axis < axes; axis++)
            for (int k = 0; k < SHARE; k++) {
                const float gap = points[down + CLASSES * k][axis] - points[TILE_ROWS + across][axis];
                total[k] = with_axis(total[k], gap, metric);
            }
    }
}

// As far as a key's tag can move it. That makes NaN of infinity, and so leaves the pair out.
__device__ inline double tag_reach(double value) { return fabs(value) * 0x1p-19 + 0x1p-1040; }
#else
// CuPy compiles with -ftz=true, under which a cast would flush a subnormal float32 to zero.
__device__ inline double widened(stored value) {
#if defined(FLOAT32) && defined(__CUDA_ARCH__)
    double wide;
    asm("cvt.f64.f32 %0, %1;" : "=d"(wide) : "f"(value));
    return wide;
#else
    return value;
#endif
}
#endif

// `x` is the matrix or the rows' points, with rows of this `length`. `y` holds the columns' points by group of LANES,
// axis and lane. For `rough`, `low`, `high` and `blur`, see `_in_float32` in pair_gpu.py.
extern "C" __global__ void price(const stored* __restrict__ x, const double* __restrict__ y,
                                 const float* __restrict__ rough, double* prices, double* keys, double factor,
                                 double low, double high, double blur, int rows, int columns, int length, int metric,
                                 int goal, int first_row, int first_column) {
    const Pass pass = {prices, keys, goal, rows, (columns + LANES - 1) / LANES * LANES};
    // Blocks that run together lie on a diagonal, so that each finds the minima of its rows and columns already low.
    const int top = first_row + (blockIdx.x + blockIdx.y) % gridDim.y * TILE_ROWS;
    const int left = first_column + blockIdx.x * TILE_COLUMNS;
    const int column = left + threadIdx.x % TILE_COLUMNS, down = threadIdx.x / TILE_COLUMNS;
#ifdef POINTS
    __shared__ unsigned short doubtful[TILE_ROWS * TILE_COLUMNS];  // gathered, so that whole warps do the slow part
    __shared__ int count;
    if (threadIdx.x == 0) count = 0;
    float total[SHARE] = {};
    double least[SHARE];
    add_axes(rough, rows, columns, length, metric, top, left, total);
    for (int k = 0, row = top + down; k < SHARE && row < rows && column < columns; k++, row += CLASSES) {
        const double apart = metric <= EUCLIDEAN ? sqrtf(total[k]) : total[k];
        double near = fmax(low * apart - blur, 0.0), far = high * apart + blur;
        if (metric == SQUARES) near *= near, far *= far;
        const double most = pass.value(row, column, factor * (factor > 0 ? far : near));
        least[k] = pass.value(row, column, factor * (factor > 0 ? near : far));
        offer(pass, row, column, most + tag_reach(most));
    }
    __syncthreads();  // this tile's bounds are in, which spares work
    for (int k = 0, row = top + down; k < SHARE && row < rows && column < columns; k++, row += CLASSES) {
        const double bound = least[k] - tag_reach(least[k]);
        if (bound <= peek(pass.for_row(row, column)) || bound <= peek(pass.for_column(row, column)))
            doubtful[atomicAdd(&count, 1)] = (row - top) * TILE_COLUMNS + column - left;
    }
    __syncthreads();  // the list is complete
    for (int k = threadIdx.x; k < count; k += THREADS) {
        const int i = top + doubtful[k] / TILE_COLUMNS, j = left + doubtful[k] % TILE_COLUMNS;
        const double* own = y + (long long)(j / LANES) * LANES * length + j % LANES;
        offer_cost(pass, i, j, factor * distance(x + (long long)i * length, own, length, metric));
    }
#else
    for (int k = 0, row = top + down; k < SHARE && row < rows && column < columns; k++, row += CLASSES)
        offer_cost(pass, row, column, factor * widened(x[(long long)row * length + column]));
#endif
}
