// Picks a back end, and loads the CUDA module when it is wanted.
#pragma once

#include "engine/choice/expected_time.hpp"
#include "engine/engine.hpp"
#include "engine/pool_steps.hpp"

namespace entrospec {

/// `cpu` or `cuda`. Throws, with the reason, if `cuda` is asked for and cannot run.
Backend resolve_backend(Backend requested);

/// Throws, with the reason, unless this process can use the CUDA module. It looks at no card.
void require_cuda_module();

/// The CPU, and each card or the reason why there is none.
std::vector<Device> list_devices();

/// Frees all that no engine holds, and forgets the cards' trials.
void release_idle_cards();

/// Loads the module, and makes no context. None where there is no card.
std::vector<cuda::CardSize> card_sizes();

/// Whether the run would look for a card, and why, where there is a card to speak of.
Verdict wants_card(Backend requested, const Work& work);

template <class Real>
Work work_of(const Tables<Real>& tables, const Workload& workload) {
  const Work::Kind fixed = tables.is_fast_on_a_card() ? Work::Kind::fast_path : Work::Kind::fixed;
  return {workload.whole_spectra * tables.constants.points,
          tables.constants.searches ? Work::Kind::searched : fixed, sizeof(Real) == sizeof(double),
          workload.threads};
}

/// Each card must have passed a trial. What earlier engines set up on it is used again, so only the
/// first is slow to make. `tables` must outlive the engine.
template <class Real>
std::unique_ptr<Engine<Real>> make_engine(Backend requested, const Tables<Real>& tables,
                                          const Workload& workload);

template <class Real>
std::unique_ptr<ResidentEngine<Real>> make_resident_engine(const Tables<Real>& tables);

/// For a run that needs `bytes` of each card. The driver also reserves `stack_bytes` for every
/// thread that the card could run.
Placement place_run(Backend requested, const Work& work, std::size_t bytes,
                    std::size_t stack_bytes = 0);

/// `card` is -1 for the CPU.
template <class Real>
std::unique_ptr<PoolSteps<Real>> make_pool_steps(int card);

/// As cuda/gauge.hpp has them, for cards of a Placement.
template <class Real>
std::unique_ptr<cuda::Gauge<Real>> make_gauge(int card, std::span<const Real> noisy,
                                              std::size_t points);
std::function<void()> make_bus_copy(const std::vector<int>& cards, std::size_t bytes);

/// As Engine::description, for workers on these cards.
std::string describe_workers(const std::vector<int>& cards);

}  // namespace entrospec
