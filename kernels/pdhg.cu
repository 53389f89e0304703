// One step of PDHG in two launches: reduced costs over the columns, and then a gather over the nodes. It is the
// arithmetic of engine/first_order/steps.py in the same order, so the result is the CPU's to the last bit.

// A float32 with its subnormals, which CuPy's -ftz=true would flush from ordinary arithmetic.
struct Real {
    float value;
};
#ifdef __CUDA_ARCH__
#define OPERATOR(sign, name)                                                                      \
    __device__ inline Real operator sign(Real one, Real other) {                                  \
        Real result;                                                                              \
        asm(name ".rn.f32 %0, %1, %2;" : "=f"(result.value) : "f"(one.value), "f"(other.value)); \
        return result;                                                                            \
    }
__device__ inline bool operator<(Real one, Real other) {
    int holds;
    asm("set.lt.s32.f32 %0, %1, %2;" : "=r"(holds) : "f"(one.value), "f"(other.value));
    return holds;
}
#else
#define OPERATOR(sign, name) \
    inline Real operator sign(Real one, Real other) { return {one.value sign other.value}; }
inline bool operator<(Real one, Real other) { return one.value < other.value; }
#endif
OPERATOR(+, "add")
OPERATOR(-, "sub")
OPERATOR(*, "mul")

// The fields of StepVectors, each as long as there are columns or nodes. The arcs come before the sets.
enum Field { COST, LOWER, UPPER, STEP_SIZE, START, POINT, TRIAL, SLOPE };
struct Vectors {
    Real* all;
    long long count;
    __device__ Real* operator[](Field field) const { return all + field * count; }
};

// As `dot_line` adds: a set that has every node goes in four running sums.
__device__ inline Real worth_of_set(const unsigned* node, const Real* value, long long length, const Real* potential,
                                    int nodes) {
    Real sums[4] = {};
    const long long done = length == nodes ? length / 4 * 4 : 0;
    for (long long k = 0; k < done; k += 4)
        for (int own = 0; own < 4; own++) sums[own] = sums[own] + value[k + own] * potential[k + own];
    for (long long k = done; k < length; k++) sums[0] = sums[0] + value[k] * potential[node[k]];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

// A thread for each column. The first step begins at START, so POINT is never uploaded.
extern "C" __global__ void step_columns(float* of_columns, float* of_nodes, const unsigned* __restrict__ tail,
                                        const unsigned* __restrict__ head, const float* __restrict__ gain,
                                        const long long* __restrict__ set_start, const unsigned* __restrict__ set_node,
                                        const float* __restrict__ set_value, int arcs, int columns, int nodes,
                                        int is_first, float pull, float keep) {
    const long long column = (long long)blockIdx.x * blockDim.x + threadIdx.x;
    if (column >= columns) return;
    const Vectors own = {(Real*)of_columns + column, columns};
    const Field current = is_first ? START : POINT;
    const Real *potential = Vectors{(Real*)of_nodes, nodes}[current], point = *own[current];
    Real worth;
    if (column < arcs) {
        worth = potential[tail[column]] - Real{gain[column]} * potential[head[column]];
    } else {
        const long long first = set_start[column - arcs], length = set_start[column - arcs + 1] - first;
        worth = worth_of_set(set_node + first, (const Real*)set_value + first, length, potential, nodes);
    }
    Real trial = point - *own[STEP_SIZE] * (*own[COST] - worth);
    if (trial < *own[LOWER]) trial = *own[LOWER];
    if (*own[UPPER] < trial) trial = *own[UPPER];
    const Real reflection = trial + trial - point;
    *own[TRIAL] = trial, *own[SLOPE] = reflection, *own[POINT] = Real{keep} * reflection + Real{pull} * *own[START];
}

// A thread for each node, which adds up its entries in the order of their columns. No sum needs an atomic.
extern "C" __global__ void step_nodes(float* of_columns, float* of_nodes, const long long* __restrict__ start,
                                      const unsigned* __restrict__ column, const float* __restrict__ value, int columns,
                                      int nodes, int is_first, float pull, float keep) {
    const long long node = (long long)blockIdx.x * blockDim.x + threadIdx.x;
    if (node >= nodes) return;
    const Vectors own = {(Real*)of_nodes + node, nodes};
    const Real *reflection = Vectors{(Real*)of_columns, columns}[SLOPE], point = *own[is_first ? START : POINT];
    Real sent = {};
    for (long long k = start[node]; k < start[node + 1]; k++) sent = sent + Real{value[k]} * reflection[column[k]];
    const Real trial = point + *own[STEP_SIZE] * (*own[COST] - sent);
    *own[TRIAL] = trial, *own[SLOPE] = sent;
    *own[POINT] = Real{keep} * (trial + trial - point) + Real{pull} * *own[START];
}
