#include "engine/choice/backends.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <filesystem>
#include <set>

#include "base/chunks.hpp"
#include "base/modules.hpp"
#include "cpu/cpu_engine.hpp"
#include "cpu/cpu_pool_steps.hpp"
#include "cuda/module.hpp"
#include "engine/choice/trial.hpp"
#include "os/libraries.hpp"
#include "os/process.hpp"

namespace entrospec {
namespace {

constexpr std::size_t most_threads_on_a_multiprocessor = 2048;

struct LoadedModule {
  const cuda::Module* module = nullptr;
  std::string failure;
  bool has_driver = true;
};

/// The process that loaded the module, or 0.
std::atomic<int> loading_process = 0;

/// Null where it is unset or empty.
const char* variable(const char* name) {
  const char* const value = std::getenv(name);
  return value != nullptr && *value != '\0' ? value : nullptr;
}

/// The CUDA libraries take a quarter of a second to load, so look for a driver first.
LoadedModule load_cuda() {
  if (!os::has_modules) return {nullptr, "this build runs on the CPU alone", false};
  std::filesystem::path path;
  if (const char* named = variable("ENTROSPEC_CUDA_MODULE")) {
    path = named;
  } else {
    if (os::open_library("libcuda.so.1") == nullptr) {
      return {nullptr, "no NVIDIA driver is installed (libcuda.so.1 was not found)", false};
    }
    path = module_path("libentrospec_cuda.so");
    if (!std::filesystem::exists(path)) {
      return {nullptr, fmt::format("this build has no CUDA module ({} is missing)", path.string())};
    }
  }
  void* entry = nullptr;
  try {
    entry = load_module(path, "entrospec_cuda_module", "the CUDA module");
  } catch (const Error& error) {
    return {nullptr, error.what()};
  }
  loading_process = os::process_id();
  return {reinterpret_cast<decltype(&entrospec_cuda_module)>(entry)(), {}};
}

const LoadedModule& loaded_module() {
  static const LoadedModule loaded = load_cuda();
  static const LoadedModule forked{
      nullptr, "this process is a fork of one that had started CUDA; start it by spawn instead"};
  return loaded.module == nullptr || loading_process == os::process_id() ? loaded : forked;
}

std::vector<Device> cuda_devices() {
  const LoadedModule& loaded = loaded_module();
  if (loaded.module == nullptr) return {{Backend::cuda, false, loaded.failure}};
  return loaded.module->devices();
}

template <class Real>
const cuda::Factories<Real>& cuda_factories() {
  return std::get<cuda::Factories<Real>>(loaded_module().module->factories);
}

/// Null if no card will do, which is an error only where one was asked for.
template <class Real>
std::unique_ptr<Engine<Real>> try_cards(Backend requested, const Tables<Real>& tables,
                                        Workload workload, const cuda::Demands<Real>& demands,
                                        Placement& placement) {
  if (requested == Backend::cuda) resolve_backend(requested);
  const LoadedModule& loaded = loaded_module();
  if (loaded.module == nullptr) {
    if (loaded.has_driver) placement.dropped.push_back("a card: " + loaded.failure);
    return nullptr;
  }
  workload.threads = thread_count(workload.threads);
  auto engine = cuda_factories<Real>().engine(tables, workload, demands, placement);
  if (engine || requested != Backend::cuda) return engine;
  throw Error(fmt::format("the cuda back end cannot run: {}", fmt::join(placement.dropped, "; ")));
}

}  // namespace

void require_cuda_module() {
  if (loaded_module().module == nullptr) resolve_backend(Backend::cuda);
}

void release_idle_cards() {
  if (loading_process == os::process_id()) loaded_module().module->release();
}

std::vector<cuda::CardSize> card_sizes() {
  const cuda::Module* const module = loaded_module().module;
  return module != nullptr ? module->sizes() : std::vector<cuda::CardSize>{};
}

Verdict wants_card(Backend requested, const Work& work) {
  if (requested != Backend::automatic || work.values == 0) return {requested != Backend::cpu, {}};
  if (const char* least = variable("ENTROSPEC_GPU_MIN_VALUES"))
    return {work.values >= std::strtoull(least, nullptr, 10), {}};
  if (!outlasts_a_start(work)) {
    std::error_code ignored;
    const bool has_card = std::filesystem::exists("/dev/nvidiactl", ignored) ||
                          variable("ENTROSPEC_CUDA_MODULE") != nullptr;
    return {false, has_card ? "the job should end before a card could start" : ""};
  }
  const auto sizes = card_sizes();
  // With no card, the search for one gives the reason.
  return sizes.empty() ? Verdict{true, {}} : weigh_cards(work, sizes);
}

Backend resolve_backend(Backend requested) {
  if (requested == Backend::cpu) return Backend::cpu;
  const std::vector<Device> cards = cuda_devices();
  if (std::any_of(cards.begin(), cards.end(), [](const Device& card) { return card.usable; })) {
    return Backend::cuda;
  }
  if (requested == Backend::automatic) return Backend::cpu;
  throw Error("the cuda back end cannot run: " + cards.front().description);
}

template <class Real>
std::unique_ptr<Engine<Real>> make_engine(Backend requested, const Tables<Real>& tables,
                                          const Workload& workload) {
  const Verdict verdict = wants_card(requested, work_of(tables, workload));
  Placement placement{.reason = verdict.reason};
  if (verdict.takes_cards) {
    if (auto engine = try_cards(requested, tables, workload, {trial_for(tables)}, placement))
      return engine;
  }
  return cpu::make_cpu_engine(tables, workload, placement.remark());
}

template <class Real>
std::unique_ptr<ResidentEngine<Real>> make_resident_engine(const Tables<Real>& tables) {
  // Listing the cards would take memory on each, and the spectra are on one.
  require_cuda_module();
  return cuda_factories<Real>().resident_engine(tables);
}

Placement place_run(Backend requested, const Work& work, std::size_t bytes,
                    std::size_t stack_bytes) {
  const Verdict verdict = wants_card(requested, work);
  Placement placement{.reason = verdict.reason};
  if (!verdict.takes_cards) return placement;
  const auto tables =
      make_tables<float>(64, {.method = Method::me, .order = 8, .floor = 0.2, .ends = Ends::value});
  std::size_t threads = 0;
  for (const cuda::CardSize& card : card_sizes())
    threads = std::max(threads, card.multiprocessors * most_threads_on_a_multiprocessor);
  cuda::Demands<float> demands{trial_for(tables), {}, bytes + threads * stack_bytes};
  if (work.kind == Work::Kind::pooled)
    demands.pool_trial = [](int card) { try_pool_steps(*make_pool_steps<float>(card)); };
  try_cards(requested, tables, {64, sizeof(float), 1}, demands, placement);
  return placement;
}

template <class Real>
std::unique_ptr<PoolSteps<Real>> make_pool_steps(int card) {
  return card < 0 ? cpu::make_cpu_pool_steps<Real>() : cuda_factories<Real>().pool_steps(card);
}

template <class Real>
std::unique_ptr<cuda::Gauge<Real>> make_gauge(int card, std::span<const Real> noisy,
                                              std::size_t points) {
  return cuda_factories<Real>().gauge(card, noisy, points);
}

std::function<void()> make_bus_copy(const std::vector<int>& cards, std::size_t bytes) {
  return loaded_module().module->bus_copy(cards, bytes);
}

std::string describe_workers(const std::vector<int>& cards) {
  if (cards.front() < 0) {
    return fmt::format("cpu ({}, {} thread{})", simd::pick_lane_kernels<float>(0).name,
                       cards.size(), cards.size() == 1 ? "" : "s");
  }
  std::string names;
  for (const int card : std::set(cards.begin(), cards.end()))
    names += (names.empty() ? "" : ", ") + cuda_devices().at(card).description;
  return "cuda (" + names + ")";
}

template std::unique_ptr<PoolSteps<float>> make_pool_steps(int);
template std::unique_ptr<PoolSteps<double>> make_pool_steps(int);
template std::unique_ptr<cuda::Gauge<float>> make_gauge(int, std::span<const float>, std::size_t);
template std::unique_ptr<cuda::Gauge<double>> make_gauge(int, std::span<const double>, std::size_t);

std::vector<Device> list_devices() {
  std::vector<Device> found = cuda_devices();
  found.insert(found.begin(), {Backend::cpu, true,
                               fmt::format("{}, {} threads", simd::pick_lane_kernels<float>(0).name,
                                           thread_count(0))});
  return found;
}

template std::unique_ptr<Engine<float>> make_engine(Backend, const Tables<float>&, const Workload&);
template std::unique_ptr<Engine<double>> make_engine(Backend, const Tables<double>&,
                                                     const Workload&);
template std::unique_ptr<ResidentEngine<float>> make_resident_engine(const Tables<float>&);
template std::unique_ptr<ResidentEngine<double>> make_resident_engine(const Tables<double>&);

}  // namespace entrospec
