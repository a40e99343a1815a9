// The CUDA runtime: memory that starts as NaN and is poisoned for the host, and streams that run
// only when something waits for them.
#include <sanitizer/asan_interface.h>

#include <chrono>
#include <cstring>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "internal.hpp"

namespace emulation {

struct Queue {
  int device;
  std::deque<std::function<void()>> work{};
  std::size_t queued = 0, started = 0;
};

constexpr int pinned = -1;

struct Allocation {
  std::size_t bytes;
  int device;
  bool was_uploaded = false;
};

}  // namespace emulation

struct CUstream_st {
  std::shared_ptr<emulation::Queue> queue;
};
struct CUevent_st {
  int device;
  /// When its stream reached it. Null where it keeps no time.
  std::shared_ptr<std::chrono::steady_clock::time_point> time{};
  std::shared_ptr<emulation::Queue> queue{};
  std::size_t position = 0;
};

namespace emulation {
namespace {

std::recursive_mutex mutex;
thread_local int current = 0;
std::map<char*, Allocation, std::less<>> allocations;
std::map<int, std::shared_ptr<Queue>> default_queues;
std::vector<std::weak_ptr<Queue>> all_queues;
std::map<int, long> work_done;
std::map<int, cudaError_t> losses;
std::map<std::string, long> calls_made;
long faults_fired = 0;
thread_local cudaError_t last_error = cudaSuccess;
/// Why a kernel failed, until something has waited for it; and of the last that did.
std::string kernel_failure, reported_failure;
bool is_idle = false;
long pageable_bytes = 0, downloaded_bytes = 0;
const void* last_upload = nullptr;

bool is_marked(const char* name, int device) { return setting(name, -1) == device; }

long claimed_bytes() { return setting("ENTROSPEC_EMULATED_CLAIMS", 1L << 33); }

std::unique_lock<std::recursive_mutex> enter() {
  require_running<Part::runtime>();
  return std::unique_lock(mutex);
}

cudaError_t result_of_work(int device) {
  if (const cudaError_t loss = loss_of(device)) return report(loss);
  if (kernel_failure.empty()) return cudaSuccess;
  reported_failure = std::exchange(kernel_failure, {});
  return report(cudaErrorAssert);
}

std::shared_ptr<Queue> new_queue() {
  auto queue = std::make_shared<Queue>(Queue{current});
  all_queues.push_back(queue);
  return queue;
}

std::shared_ptr<Queue> queue_of(cudaStream_t stream) {
  if (stream != nullptr && stream != cudaStreamPerThread) return stream->queue;
  auto& queue = default_queues[current];
  return queue ? queue : queue = new_queue();
}

Allocation* find(const void* pointer, std::size_t bytes) {
  const auto* start = static_cast<const char*>(pointer);
  auto place = allocations.upper_bound(start);
  if (place == allocations.begin()) return nullptr;
  --place;
  return start + bytes <= place->first + place->second.bytes ? &place->second : nullptr;
}

void expose(int device, bool visible) {
  for (const auto& [start, allocation] : allocations) {
    if (allocation.device != device) continue;
    ASAN_UNPOISON_MEMORY_REGION(start, allocation.bytes);
    if (!visible) ASAN_POISON_MEMORY_REGION(start, allocation.bytes);
  }
}

void drain(Queue& queue, std::size_t position) {
  while (queue.started < position) {
    const std::function<void()> work = std::move(queue.work.front());
    queue.work.pop_front();
    ++queue.started;
    if (losses.contains(queue.device)) continue;
    ++work_done[queue.device];
    expose(queue.device, true);
    work();
    expose(queue.device, false);
  }
}

std::size_t used_bytes(int device) {
  std::size_t used = 0;
  for (const auto& [start, allocation] : allocations)
    used += allocation.device == device ? allocation.bytes : 0;
  return used;
}

cudaError_t allocate(void** pointer, std::size_t bytes, int device) {
  const auto lock = enter();
  if (const cudaError_t loss = loss_of(current)) return report(loss);
  if (device != pinned && (static_cast<long>(used_bytes(device) + bytes) >
                               setting("ENTROSPEC_EMULATED_MEMORY", claimed_bytes()) ||
                           is_marked("ENTROSPEC_EMULATED_FULL", device))) {
    return report(cudaErrorMemoryAllocation);
  }
  require(posix_memalign(pointer, 256, bytes) == 0, "the host is out of memory");
  // Outcomes that no kernel wrote must still be valid.
  if (setting("ENTROSPEC_EMULATED_IDLE", 0) == 0)
    std::memset(*pointer, 0xFF, bytes);
  else if (device == pinned)
    std::memset(*pointer, 0, bytes);
  allocations[static_cast<char*>(*pointer)] = {bytes, device};
  if (device != pinned) ASAN_POISON_MEMORY_REGION(*pointer, bytes);
  return cudaSuccess;
}

/// As on a card, freeing waits for all work.
cudaError_t release(void* pointer) {
  const auto lock = enter();
  for (const auto& weak : all_queues) {
    if (const auto queue = weak.lock()) drain(*queue, queue->queued);
  }
  require(allocations.erase(static_cast<char*>(pointer)) == 1, "freeing what was not allocated");
  std::free(pointer);
  return cudaSuccess;
}

}  // namespace

long setting(const char* name, long otherwise) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::strtol(text, nullptr, 10) : otherwise;
}

bool is_injected_fault(const char* function) {
  const auto lock = enter();
  ++calls_made[function];
  static std::string armed;
  static long calls = 0;
  const char* text = std::getenv("ENTROSPEC_EMULATED_FAULT");
  if (const std::string fault = text != nullptr ? text : ""; fault != armed) {
    armed = fault;
    calls = 0;
  }
  const std::string prefix = std::string(function) + ":";
  const bool fires = armed.starts_with(prefix) && ++calls == std::stol(armed.substr(prefix.size()));
  faults_fired += fires ? 1 : 0;
  return fires;
}

cudaError_t loss_of(int device) {
  const auto lock = enter();
  return losses.contains(device) ? losses[device] : cudaSuccess;
}

cudaError_t lose_card(cudaError_t error) {
  const auto lock = enter();
  return report(losses.emplace(current, error).first->second);
}

int current_device() { return current; }

cudaError_t report(cudaError_t error) { return last_error = error; }

void fail_work(const std::string& reason) {
  if (kernel_failure.empty()) kernel_failure = reason;
}

ptx::GlobalArray array_at(std::uint64_t address, int device) {
  const char* const place = std::bit_cast<const char*>(address);
  const Allocation* const allocation = find(place, 1);
  if (allocation == nullptr || allocation->device != device) return {};
  const auto first = std::bit_cast<std::uint64_t>(std::prev(allocations.upper_bound(place))->first);
  return {first, first + allocation->bytes, allocation->was_uploaded};
}

void mark_as_spectra(const void* array) { find(array, 1)->was_uploaded = false; }

void require_on_device(const void* pointer, std::size_t bytes, std::size_t alignment) {
  const auto lock = enter();
  const Allocation* allocation = find(pointer, bytes);
  require(allocation != nullptr && allocation->device == current,
          "not in the current device's memory");
  require(reinterpret_cast<std::uintptr_t>(pointer) % alignment == 0, "a pointer is misaligned");
}

void enqueue(cudaStream_t stream, std::function<void()> work) {
  const auto lock = enter();
  const auto queue = queue_of(stream);
  require(queue->device == current, "the stream is of another device");
  if (is_idle) return;
  queue->work.push_back(std::move(work));
  ++queue->queued;
  if (setting("ENTROSPEC_EMULATED_EAGER", 0) != 0) drain(*queue, queue->queued);
}

}  // namespace emulation

using namespace emulation;

extern "C" {

/// For tests: how many injected faults have fired.
long emulated_faults_fired() {
  const auto lock = enter();
  return faults_fired;
}

/// For tests: how many launches and copies a card has run.
long emulated_work_done(int device) {
  const auto lock = enter();
  return work_done[device];
}

/// For tests: how often a function that can be made to fail was called.
long emulated_calls(const char* function) {
  const auto lock = enter();
  return calls_made[function];
}

/// For tests: what is allocated on a card, or for -1, pinned.
long emulated_held_bytes(int device) {
  const auto lock = enter();
  return static_cast<long>(used_bytes(device));
}

/// For tests: as if another library's kernel had read out of bounds there.
void emulated_crash(int device) {
  const auto lock = enter();
  losses.emplace(device, cudaErrorIllegalAddress);
}

/// For tests, in place of a new process: no card is lost any more.
void emulated_recovery() {
  const auto lock = enter();
  losses.clear();
}

/// For tests: the bytes that were copied to or from memory that is not pinned.
long emulated_pageable_bytes() { return pageable_bytes; }
long emulated_downloaded_bytes() { return downloaded_bytes; }

/// For tests: where the last upload came from.
const void* emulated_last_upload() { return last_upload; }

cudaError_t cudaGetDeviceCount(int* count) {
  const auto lock = enter();
  *count = static_cast<int>(setting("ENTROSPEC_EMULATED_CARDS", 1));
  return *count > 0 ? cudaSuccess : cudaErrorNoDevice;
}
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  std::snprintf(properties->name, sizeof properties->name, "emulated card %d", device);
  return cudaSuccess;
}
cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int /*device*/) {
  const auto of = [](const char* name, long otherwise) {
    return static_cast<int>(setting(name, otherwise));
  };
  const int size = of("ENTROSPEC_EMULATED_SIZE", 108);
  const bool is_h100 = size >= 132;
  if (attribute == cudaDevAttrMaxSharedMemoryPerMultiprocessor) {
    *value = 1024 * of("ENTROSPEC_EMULATED_SHARED", 164);
  } else if (attribute == cudaDevAttrMultiProcessorCount) {
    *value = size;
  } else if (attribute == cudaDevAttrClockRate) {
    *value = is_h100 ? 1755000 : 1410000;
  } else if (attribute == cudaDevAttrMemoryClockRate) {
    *value = is_h100 ? 2619000 : 1215000;
  } else if (attribute == cudaDevAttrGlobalMemoryBusWidth) {
    *value = 5120;
  } else {
    require(attribute == cudaDevAttrSingleToDoublePrecisionPerfRatio, "an unknown attribute");
    *value = of("ENTROSPEC_EMULATED_DOUBLE", 2);
  }
  return cudaSuccess;
}
cudaError_t cudaGetDevice(int* device) {
  const auto lock = enter();
  *device = current;
  return cudaSuccess;
}
cudaError_t cudaSetDevice(int device) {
  const auto lock = enter();
  if (is_marked("ENTROSPEC_EMULATED_BUSY", device)) return report(cudaErrorDevicesUnavailable);
  current = device;
  return cudaSuccess;
}
cudaError_t cudaGetLastError() {
  const cudaError_t last = std::exchange(last_error, cudaSuccess);
  return loss_of(current) != cudaSuccess ? loss_of(current) : last;
}
const char* cudaGetErrorString(cudaError_t error) {
  if (error == cudaErrorNoDevice) return "no device";
  if (error == cudaErrorDevicesUnavailable) return "the device is busy";
  if (error == cudaErrorIllegalAddress) return "an illegal address";
  if (error == cudaErrorLaunchFailure) return "a launch failure";
  if (error == cudaErrorAssert) return reported_failure.c_str();
  return error == cudaErrorMemoryAllocation ? "out of memory" : "injected fault";
}
cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* /*attributes*/, const void* /*function*/) {
  return cudaSuccess;
}

cudaError_t cudaMalloc(void** pointer, size_t bytes) {
  return is_injected_fault(__func__) ? report(cudaErrorMemoryAllocation)
                                     : allocate(pointer, bytes, current);
}
cudaError_t cudaHostAlloc(void** pointer, size_t bytes, unsigned /*flags*/) {
  return is_injected_fault(__func__) ? cudaErrorMemoryAllocation : allocate(pointer, bytes, pinned);
}
cudaError_t cudaFree(void* pointer) { return release(pointer); }
cudaError_t cudaFreeHost(void* pointer) { return release(pointer); }
cudaError_t cudaHostRegister(void* pointer, size_t bytes, unsigned /*flags*/) {
  const auto lock = enter();
  if (is_injected_fault(__func__) || find(pointer, 1) != nullptr)
    return report(cudaErrorHostMemoryAlreadyRegistered);
  allocations[static_cast<char*>(pointer)] = {bytes, pinned};
  return cudaSuccess;
}
cudaError_t cudaHostUnregister(void* pointer) {
  const auto lock = enter();
  require(allocations.erase(static_cast<char*>(pointer)) == 1, "that memory was not registered");
  return cudaSuccess;
}
cudaError_t cudaMemGetInfo(size_t* free, size_t* total) {
  const auto lock = enter();
  *total = claimed_bytes();
  *free = *total - std::min(used_bytes(current), *total);
  return loss_of(current);
}
cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* pointer) {
  const auto lock = enter();
  const Allocation* allocation = find(pointer, 1);
  attributes->device = allocation != nullptr ? allocation->device : pinned;
  attributes->type = attributes->device == pinned ? cudaMemoryTypeHost : cudaMemoryTypeDevice;
  if (allocation == nullptr) attributes->type = cudaMemoryTypeUnregistered;
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  const auto lock = enter();
  if (queue_of(stream)->started < queue_of(stream)->queued) ++calls_made["waits"];
  drain(*queue_of(stream), queue_of(stream)->queued);
  return result_of_work(queue_of(stream)->device);
}
cudaError_t cudaStreamQuery(cudaStream_t stream) {
  const auto lock = enter();
  const Queue& queue = *queue_of(stream);
  if (const cudaError_t loss = loss_of(queue.device)) return report(loss);
  return queue.started < queue.queued ? cudaErrorNotReady : cudaSuccess;
}
cudaError_t cudaMemcpyAsync(void* to, const void* from, size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  if (is_injected_fault(__func__) || loss_of(current) != cudaSuccess)
    return lose_card(cudaErrorIllegalAddress);
  const auto lock = enter();
  if (kind == cudaMemcpyDeviceToDevice) {
    require_on_device(to, bytes, 1);
    require_on_device(from, bytes, 1);
    enqueue(stream, [=] { std::memcpy(to, from, bytes); });
    return cudaSuccess;
  }
  const bool uploads = kind == cudaMemcpyHostToDevice;
  require_on_device(uploads ? to : from, bytes, 1);
  const bool is_pageable = find(uploads ? from : to, bytes) == nullptr;
  if (uploads) find(to, bytes)->was_uploaded = true;
  if (is_pageable) pageable_bytes += static_cast<long>(bytes);
  if (uploads) last_upload = from;
  if (!uploads) downloaded_bytes += static_cast<long>(bytes);
  if (uploads && is_pageable) {
    enqueue(stream, [to, staged = std::string(static_cast<const char*>(from), bytes)] {
      std::memcpy(to, staged.data(), staged.size());
    });
    return cudaSuccess;
  }
  enqueue(stream, [=] { std::memcpy(to, from, bytes); });
  return is_pageable ? cudaStreamSynchronize(stream) : cudaSuccess;
}
cudaError_t cudaMemsetAsync(void* to, int value, size_t bytes, cudaStream_t stream) {
  require_on_device(to, bytes, 1);
  enqueue(stream, [=] { std::memset(to, value, bytes); });
  return loss_of(current);
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  const auto lock = enter();
  if (const cudaError_t loss = loss_of(current)) return report(loss);
  *stream = new CUstream_st{new_queue()};
  return cudaSuccess;
}
cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  cudaStreamSynchronize(stream);
  delete stream;
  return cudaSuccess;
}
cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned /*flags*/) {
  const auto lock = enter();
  if (event->queue)
    enqueue(stream, [awaited = *event] { drain(*awaited.queue, awaited.position); });
  return loss_of(queue_of(stream)->device);
}
cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags) {
  if (const cudaError_t loss = loss_of(current)) return report(loss);
  *event = new CUevent_st{current};
  if ((flags & cudaEventDisableTiming) == 0)
    (*event)->time = std::make_shared<std::chrono::steady_clock::time_point>();
  return cudaSuccess;
}
cudaError_t cudaEventDestroy(cudaEvent_t event) {
  const auto lock = enter();
  delete event;
  return cudaSuccess;
}
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  const auto lock = enter();
  if (event->time)
    enqueue(stream, [time = event->time] { *time = std::chrono::steady_clock::now(); });
  event->queue = queue_of(stream);
  event->position = event->queue->queued;
  require(event->device == event->queue->device, "the event is of another device");
  return loss_of(event->device);
}
cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end) {
  const auto lock = enter();
  for (const CUevent_st* event : {start, end}) {
    if (!event->time || !event->queue) return report(cudaErrorInvalidResourceHandle);
    if (event->queue->started < event->position) return report(cudaErrorNotReady);
  }
  *milliseconds = std::chrono::duration<float, std::milli>(*end->time - *start->time).count();
  return cudaSuccess;
}
cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  const auto lock = enter();
  if (event->queue) drain(*event->queue, event->position);
  is_idle = setting("ENTROSPEC_EMULATED_IDLE", 0) != 0;
  return is_injected_fault(__func__) ? lose_card(cudaErrorLaunchFailure)
                                     : result_of_work(event->device);
}

}  // extern "C"
