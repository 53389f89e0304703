// Runs a CUDA kernel on the host. Each thread of a block is a coroutine that runs until it must wait, at a barrier or
// a shuffle. Blocks run one after another, last first, and odd blocks run their threads last first too, so that code
// which relies on any order that CUDA does not promise goes wrong here.
#include <ucontext.h>

#include <cmath>
#include <cstring>
#include <functional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace host {
enum Wait { RUNNING, BARRIER, SHUFFLE, FINISHED };
struct Thread {
    ucontext_t context;
    Wait wait;
    long long offered, received;
    int distance;
    char stack[1 << 15];
};
struct Index { unsigned x, y; };
static std::vector<Thread> threads(1024);
static ucontext_t scheduler;
static std::function<void()> body;
}  // namespace host

static host::Index threadIdx, blockIdx, blockDim, gridDim;
extern "C" { long long atomic_additions; }
#define __global__
#define __device__
#define __shared__ static

static void pause_for(host::Wait wait) {
    host::threads[threadIdx.x].wait = wait;
    swapcontext(&host::threads[threadIdx.x].context, &host::scheduler);
}
static void __syncthreads() { pause_for(host::BARRIER); }
static long long __double_as_longlong(double value) {
    long long bits;
    std::memcpy(&bits, &value, 8);
    return bits;
}
static double __longlong_as_double(long long bits) {
    double value;
    std::memcpy(&value, &bits, 8);
    return value;
}
static int atomicAdd(int* place, int value) { return atomic_additions++, (*place += value) - value; }
static void atomicMin(long long* place, long long value) { *place = value < *place ? value : *place; }
static void atomicMax(unsigned long long* place, unsigned long long value) { *place = value > *place ? value : *place; }
using std::fabs;
template <class T>
static T __shfl_down_sync(unsigned, T value, int distance) {
    host::Thread& self = host::threads[threadIdx.x];
    std::memcpy(&self.offered, &value, sizeof value);
    self.distance = distance;
    pause_for(host::SHUFFLE);
    std::memcpy(&value, &self.received, sizeof value);
    return value;
}

#include KERNEL_SOURCE

namespace host {
// A shuffle needs all 32 lanes. A barrier needs every thread of the block, and none may have returned.
static bool release(unsigned count) {
    bool released = false;
    for (unsigned first = 0; first + 32 <= count; first += 32) {
        Thread* warp = &threads[first];
        bool ready = true;
        for (int lane = 0; lane < 32; lane++) ready &= warp[lane].wait == SHUFFLE;
        for (int lane = 0; ready && lane < 32; lane++) {
            warp[lane].received = warp[lane + warp[lane].distance < 32 ? lane + warp[lane].distance : lane].offered;
            warp[lane].wait = RUNNING;
        }
        released |= ready;
    }
    bool all = true;
    for (unsigned t = 0; t < count; t++) all &= threads[t].wait == BARRIER;
    for (unsigned t = 0; all && t < count; t++) threads[t].wait = RUNNING;
    return released || all;
}

static bool run_block(unsigned count) {
#ifdef NEVER_WAITS
    for (threadIdx.x = count; threadIdx.x-- > 0;) body();
    return true;
#endif
    for (unsigned t = 0; t < count; t++) {
        Thread& thread = threads[t];
        getcontext(&thread.context);
        thread.context.uc_stack = {thread.stack, 0, sizeof thread.stack};
        thread.wait = RUNNING;
        makecontext(&thread.context, [] { body(); pause_for(FINISHED); }, 0);
    }
    do {
        for (unsigned turn = 0; turn < count; turn++) {
            threadIdx.x = blockIdx.x % 2 ? count - 1 - turn : turn;
            if (threads[threadIdx.x].wait == RUNNING) swapcontext(&scheduler, &threads[threadIdx.x].context);
        }
    } while (release(count));
    for (unsigned t = 0; t < count; t++)
        if (threads[t].wait != FINISHED) return false;
    return true;
}

template <class... Parameter, size_t... index>
static void call(void (*kernel)(Parameter...), void** arguments, std::index_sequence<index...>) {
    kernel(*static_cast<Parameter*>(arguments[index])...);
}
template <class... Parameter>
static void call(void (*kernel)(Parameter...), void** arguments) {
    call(kernel, arguments, std::index_sequence_for<Parameter...>{});
}
template <class T>
static std::string type_code() {
    using Value = std::remove_pointer_t<T>;
    return std::string(std::is_pointer_v<T> ? "*" : "") +
           (std::is_floating_point_v<Value> ? "f" : std::is_signed_v<Value> ? "i" : "u") + std::to_string(sizeof(Value));
}
template <class... Parameter>
static std::string describe(void (*)(Parameter...)) { return ((type_code<Parameter>() + " ") + ...); }
}  // namespace host

// The kernel's parameters in numpy's notation, with a star for a pointer.
extern "C" const char* parameters() {
    static const std::string text = host::describe(KERNEL);
    return text.c_str();
}

// Returns 0 if some block's threads wait for each other for ever.
extern "C" int launch(unsigned across, unsigned down, unsigned threads, void** arguments) {
    host::body = [=] { host::call(KERNEL, arguments); };
    blockDim.x = threads, gridDim = {across, down};
    for (blockIdx.y = down; blockIdx.y-- > 0;)
        for (blockIdx.x = across; blockIdx.x-- > 0;)
            if (!host::run_block(threads)) return 0;
    return 1;
}
