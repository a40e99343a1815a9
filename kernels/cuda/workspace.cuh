// A team's working arrays. They lie in shared memory as far as they fit, so that a spectrum crosses
// the card's memory bus only between kernels.
#pragma once

#include <climits>

#include "core/stages.hpp"
#include "cuda/launches.hpp"
#include "cuda/teams.cuh"

namespace entrospec::cuda {

/// Hands out arrays, those that are asked for first from the fast memory. With no memory at all, it
/// only counts. Where `AllFit`, the compiler knows which arrays lie in shared memory. It then has
/// shorter addresses for them, and may move loads from device memory ahead of their stores.
template <bool AllFit = false>
class Room {
 public:
  Room() = default;
  ENTROSPEC_INLINE Room(std::byte* fast, int fast_bytes, std::byte* slow)
      : fast_(fast), slow_(slow), fast_left_(fast_bytes) {}

  template <class T>
  ENTROSPEC_INLINE T* take(int count) {
    const int bytes = in_sectors<T>(count) * static_cast<int>(sizeof(T));
    fast_wanted_ += bytes;
    if (!AllFit && bytes > fast_left_) return take_slow<T>(count);
    fast_left_ -= bytes;
    fast_ += bytes;
    return reinterpret_cast<T*>(fast_ - bytes);
  }

  /// For an array that is seldom used.
  template <class T>
  ENTROSPEC_INLINE T* take_slow(int count) {
    T* const array =
        AllFit || slow_ != nullptr ? reinterpret_cast<T*>(slow_ + slow_used_) : nullptr;
    slow_used_ += in_sectors<T>(count) * static_cast<int>(sizeof(T));
    return array;
  }

  /// For kernels::Rows.
  ENTROSPEC_INLINE auto taker() {
    return [this](auto*& row, int count, kernels::Used used) {
      using T = std::remove_reference_t<decltype(*row)>;
      row = used == kernels::Used::often ? this->template take<T>(count)
                                         : this->template take_slow<T>(count);
    };
  }

  /// Of a room that only counts.
  [[nodiscard]] ENTROSPEC_INLINE RoomSize size() const { return {fast_wanted_, slow_used_}; }

 private:
  std::byte* fast_ = nullptr;
  std::byte* slow_ = nullptr;
  int fast_left_ = 0, slow_used_ = 0, fast_wanted_ = 0;
};

using kernels::team_copy;

/// One launch takes the spectra that want more fast bytes than `above`, and no more than `most`. A
/// kernel whose spectra all want the same has one launch, and need not ask.
struct Tier {
  int above, most;
  /// What each of its teams has.
  int fast_bytes;

  [[nodiscard]] __device__ bool takes(RoomSize wanted) const {
    return wanted.fast > above && wanted.fast <= most;
  }
};

/// The recipe of the spectrum at this turn of the schedule. Its state need not be loaded for that.
template <class Real>
__device__ const kernels::Recipe<Real>& scheduled_recipe(const Batch<Real>& batch,
                                                         std::size_t turn) {
  const int group = batch.program.searches ? kernels::greater(batch.cutoff_indices[turn], 0) : 0;
  return batch.program.recipes[kernels::cutoff_index_of(group)];
}

/// One team's spectrum. Its state goes through shared memory, and so in whole sectors.
template <class Team, bool AllFit = false, class Real = typename Team::Real>
struct TeamSpectrum {
  __device__ TeamSpectrum(const Batch<Real>& batch, std::size_t index, int fast_bytes)
      : program(batch.program),
        fast(shared_memory<std::byte>() + threadIdx.x / Team::size * fast_bytes),
        room(fast, fast_bytes, batch.overflow[index]),
        stored(batch.states + index) {}

  /// Before the room is used.
  __device__ void load() {
    stage();
    copy(staged(), own);
    Team::sync();
  }

  /// After the room is used.
  __device__ void store() const {
    Team::sync();
    if (Team::rank() == 0) copy(own, staged());
    Team::sync();
    unstage();
  }

  /// The same for what `change` sets, so that the rest need not wait in registers.
  template <class Change>
  __device__ void amend(Change change) const {
    Team::sync();
    stage();
    if (Team::rank() == 0) change(staged().state);
    Team::sync();
    unstage();
  }

  [[nodiscard]] __device__ bool is_usable() const { return own.outcome.status == Status::ok; }
  [[nodiscard]] __device__ const kernels::Recipe<Real>& recipe() const {
    return program.recipes[program.searches ? static_cast<int>(own.state.noise.cutoff_index) : 0];
  }
  __device__ kernels::Spectra<Team> stages() { return {program, rows, own.state, &own.outcome}; }

  const kernels::Program<Real>& program;
  std::byte* fast;
  Room<AllFit> room;
  SpectrumState<Real>* stored;
  SpectrumState<Real> own{};
  kernels::Rows<Real, Real> rows{};

 private:
  using Word = uint4;
  static constexpr int words = sizeof(SpectrumState<Real>) / sizeof(Word);

  [[nodiscard]] __device__ SpectrumState<Real>& staged() const {
    return *reinterpret_cast<SpectrumState<Real>*>(fast);
  }
  /// Of a struct of nothing but Reals. nvcc would assign it byte by byte.
  template <class Values>
  __device__ static void copy_values(const Values& from, Values& to) {
    ENTROSPEC_UNROLL
    for (std::size_t i = 0; i < sizeof(Values) / sizeof(Real); ++i)
      reinterpret_cast<Real*>(&to)[i] = reinterpret_cast<const Real*>(&from)[i];
  }
  __device__ static void copy(const SpectrumState<Real>& from, SpectrumState<Real>& to) {
    copy_values(from.state, to.state);
    copy_values(from.tails, to.tails);
    to.outcome = from.outcome;
  }
  __device__ void stage() const {
    team_copy<Team>(reinterpret_cast<const Word*>(stored), words, reinterpret_cast<Word*>(fast));
  }
  __device__ void unstage() const {
    team_copy<Team>(reinterpret_cast<const Word*>(fast), words, reinterpret_cast<Word*>(stored));
  }
};

template <class Real, class... More>
using Kernel = void (*)(Batch<Real>, Tier, More...);

/// Launches a kernel's tiers in turn, each for the spectra that those before it had no room for. A
/// block is one warp, and a Team takes a spectrum.
template <class Real>
class TierLaunches {
 public:
  /// `rooms` has what each recipe wants, or what all do.
  TierLaunches(const char* name, const Batch<Real>& batch, std::span<const RoomSize> rooms,
               cudaStream_t stream)
      : name_(name), batch_(batch), rooms_(rooms), stream_(stream) {}

  /// For those whose arrays all fit, with so many warps on a multiprocessor.
  template <class Team, class... More>
  void fitting(Kernel<Real, More...> kernel, int resident_warps, More... more) {
    if (resident_warps * teams<Team> >= least_resident_warps())
      run<Team>(kernel, most_bytes<Team>(resident_warps), INT_MAX, more...);
  }

  /// For all the others, which have part of their arrays in device memory.
  template <class Team, class... More>
  void rest(Kernel<Real, More...> kernel, More... more) {
    run<Team>(kernel, INT_MAX, most_bytes<Team>(least_resident_warps()), more...);
  }

 private:
  static constexpr int bank_bytes = 128;
  template <class Team>
  static constexpr int teams = warp_size / Team::size;
  /// So far out of step, the teams of a warp use different banks.
  template <class Team>
  static constexpr int skew = teams<Team> > 1
                                  ? std::min<int>(Team::size * sizeof(kernels::Complex<float>),
                                                  bank_bytes / 2)
                                  : 0;

  template <class Team>
  static int most_bytes(int resident_warps) {
    return (shared_for_warp(resident_warps) / teams<Team> - skew<Team>) / bank_bytes * bank_bytes;
  }

  template <class Team, class... More>
  void run(Kernel<Real, More...> kernel, int most_wanted, int most_given, More... more) {
    Tier tier{taken_, taken_, 0};
    for (const RoomSize room : rooms_) {
      if (room.fast <= most_wanted) tier.most = std::max(tier.most, room.fast);
    }
    if (tier.most == taken_) return;
    taken_ = tier.most;
    const int wanted = std::max(tier.most, static_cast<int>(sizeof(SpectrumState<Real>)));
    tier.fast_bytes =
        std::min((wanted + bank_bytes - 1) / bank_bytes * bank_bytes, most_given) + skew<Team>;
    launch(name_, kernel,
           {blocks_for(batch_.count, teams<Team>), warp_size,
            static_cast<std::size_t>(teams<Team> * tier.fast_bytes)},
           stream_, batch_, tier, more...);
  }

  const char* name_;
  const Batch<Real>& batch_;
  std::span<const RoomSize> rooms_;
  cudaStream_t stream_;
  int taken_ = -1;
};

/// Only float has kernels for arrays that all fit, since each takes long to compile.
template <class Real>
inline constexpr bool has_fitting_kernels = sizeof(Real) == sizeof(float);

}  // namespace entrospec::cuda
