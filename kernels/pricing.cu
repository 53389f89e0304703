// One sifting round in one launch. Block b < segments finds the best arc of segment b. Each later block prices one
// equal-flow set. The keys are those of arcs.py; compile with --fmad=false, so that every product is rounded as it
// is on the CPU. Define one of WHOLE, GAIN and WEIGHT.

#ifdef WHOLE
typedef long long number;
#else
typedef double number;
#endif

constexpr int WARP = 32;
constexpr unsigned EVERY_LANE = 0xffffffffu;
constexpr int OFFSET_BITS = 16;
constexpr long long OFFSET_MASK = (1 << OFFSET_BITS) - 1;
constexpr int NONE = -1;

__device__ inline long long larger(long long a, long long b) { return a > b ? a : b; }

// Lane 0 ends with the warp's maximum.
__device__ inline long long warp_maximum(long long key) {
    for (int half = WARP / 2; half > 0; half /= 2) key = larger(key, __shfl_down_sync(EVERY_LANE, key, half));
    return key;
}

// Thread 0 ends with the block's maximum.
__device__ inline long long block_maximum(long long key) {
    __shared__ long long of_warp[WARP];
    key = warp_maximum(key);
    if (threadIdx.x % WARP == 0) of_warp[threadIdx.x / WARP] = key;
    __syncthreads();
    if (threadIdx.x >= WARP) return key;
    return warp_maximum(threadIdx.x < blockDim.x / WARP ? of_warp[threadIdx.x] : -1);
}

// A change is 4 * column + (state + 1), and the list is sorted. A block applies only the changes to columns that it
// alone prices, so a barrier within the block is all the ordering that is needed.
__device__ inline void apply_changes(const long long* changes, int count, long long start, long long stop,
                                     signed char* state) {
    int low = 0, high = count;
    while (low < high) {
        int middle = low + (high - low) / 2;
        if (changes[middle] / 4 < start) low = middle + 1; else high = middle;
    }
    for (int k = low + threadIdx.x; k < count && changes[k] / 4 < stop; k += blockDim.x)
        state[changes[k] / 4] = (signed char)(changes[k] % 4 - 1);
    __syncthreads();
}

// `factor` is the arc's gain or its side weight.
__device__ inline long long rank(number cost, int state, number at_tail, number at_head, double factor,
                                 double multiplier, double floor, double relative, int shift) {
#if defined(WHOLE)
    // Potentials are only defined up to a common offset, which may wrap: subtract them as unsigned numbers.
    long long difference = (long long)((unsigned long long)at_tail - (unsigned long long)at_head);
    return ((state * (difference - cost) - 1) >> shift) * (OFFSET_MASK + 1);
#elif defined(GAIN)
    at_head = factor * at_head;
    double noise = floor + relative * (fabs(at_tail) + fabs(at_head));
    return __double_as_longlong(state * (at_tail - at_head - cost) - noise) & ~OFFSET_MASK;
#elif defined(WEIGHT)
    double charge = multiplier * factor;
    double noise = floor + relative * (fabs(at_tail) + fabs(at_head) + fabs(charge));
    return __double_as_longlong(state * (at_tail - at_head - (cost - charge)) - noise) & ~OFFSET_MASK;
#endif
}

// `round` is this round's one upload: `nodes` potentials, then `changed` state changes.
// `state` holds the arcs' states and then the sets'.
extern "C" __global__ void price(
    const unsigned* __restrict__ tail, const unsigned* __restrict__ head, const number* __restrict__ cost,
    const double* __restrict__ factor, signed char* state, const long long* __restrict__ set_start,
    const unsigned* __restrict__ set_node, const double* __restrict__ set_coefficient,
    const double* __restrict__ set_cost, const long long* __restrict__ round, int* __restrict__ winners,
    double multiplier, double floor, double relative, int shift, int nodes, int changed, int arcs, int segment) {
    const number* potential = (const number*)round;
    const int segments = (arcs + segment - 1) / segment;

    if ((int)blockIdx.x < segments) {
        const int start = blockIdx.x * segment, length = arcs - start < segment ? arcs - start : segment;
        apply_changes(round + nodes, changed, start, start + length, state);
        long long best = -1;
        for (int offset = threadIdx.x; offset < length; offset += blockDim.x) {  // neighbours read neighbours
            const int arc = start + offset;
#ifdef WHOLE
            const double arc_factor = 1;
#else
            const double arc_factor = factor[arc];
#endif
            const long long key = rank(cost[arc], state[arc], potential[tail[arc]], potential[head[arc]], arc_factor,
                                       multiplier, floor, relative, shift);
            best = larger(best, key | (OFFSET_MASK - offset));
        }
        best = block_maximum(best);
        if (threadIdx.x == 0) winners[blockIdx.x] = best >= 0 ? start + (int)(OFFSET_MASK - (best & OFFSET_MASK)) : NONE;
        return;
    }

#ifdef GAIN
    // One warp sums a set whatever the block's size, so that the order of the sum is fixed.
    const int set = blockIdx.x - segments, column = arcs + set;
    apply_changes(round + nodes, changed, column, column + 1, state);
    if (threadIdx.x >= WARP) return;
    double sum = 0, size = 0;
    for (long long k = set_start[set] + threadIdx.x; k < set_start[set + 1]; k += WARP) {
        const double term = set_coefficient[k] * potential[set_node[k]];
        sum += term;
        size += fabs(term);
    }
    for (int half = WARP / 2; half > 0; half /= 2) {
        sum += __shfl_down_sync(EVERY_LANE, sum, half);
        size += __shfl_down_sync(EVERY_LANE, size, half);
    }
    if (threadIdx.x == 0) winners[blockIdx.x] = state[column] * (sum - set_cost[set]) > floor + relative * size ? column : NONE;
#endif
}
