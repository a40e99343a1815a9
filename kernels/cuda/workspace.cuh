// A team's working arrays. They lie in shared memory as far as they fit, so that a spectrum crosses
// the card's memory bus only between kernels.
#pragma once

#include "core/stages.hpp"
#include "cuda/launches.hpp"
#include "cuda/teams.cuh"

namespace entrospec::cuda {

/// Hands out arrays, those that are asked for first from the fast memory. With no memory at all, it
/// only counts.
class Room {
 public:
  Room() = default;
  ENTROSPEC_INLINE Room(std::byte* fast, int fast_bytes, std::byte* slow)
      : fast_(fast), slow_(slow), fast_left_(fast_bytes) {}

  template <class T>
  ENTROSPEC_INLINE T* take(int count) {
    const int bytes = in_sectors<T>(count) * static_cast<int>(sizeof(T));
    fast_wanted_ += bytes;
    if (bytes > fast_left_) return take_slow<T>(count);
    fast_left_ -= bytes;
    fast_ += bytes;
    return reinterpret_cast<T*>(fast_ - bytes);
  }

  /// For an array that is seldom used.
  template <class T>
  ENTROSPEC_INLINE T* take_slow(int count) {
    T* const array = slow_ != nullptr ? reinterpret_cast<T*>(slow_ + slow_used_) : nullptr;
    slow_used_ += in_sectors<T>(count) * static_cast<int>(sizeof(T));
    return array;
  }

  /// For kernels::Rows.
  ENTROSPEC_INLINE auto taker() {
    return [this](auto*& row, int count, kernels::Used used) {
      using T = std::remove_reference_t<decltype(*row)>;
      row = used == kernels::Used::often ? take<T>(count) : take_slow<T>(count);
    };
  }

  /// Of a room that only counts.
  [[nodiscard]] RoomSize size() const { return {fast_wanted_, slow_used_}; }

 private:
  std::byte* fast_ = nullptr;
  std::byte* slow_ = nullptr;
  int fast_left_ = 0, slow_used_ = 0, fast_wanted_ = 0;
};

template <class Team, class T>
__device__ void team_copy(const T* from, int count, T* to) {
  // Unrolled by each lane's own count, the lanes would fall out of step, and split their sectors.
  int i = Team::rank();
  for (int round = 0; round < count / Team::size; ++round, i += Team::size) to[i] = from[i];
  if (i < count) to[i] = from[i];
  Team::sync();
}

/// One team's spectrum. Its state goes through shared memory, and so in whole sectors.
template <class Team, class Real = typename Team::Real>
struct TeamSpectrum {
  __device__ TeamSpectrum(const Batch<Real>& batch, std::size_t index, int fast_bytes)
      : program(batch.program),
        fast(shared_memory<std::byte>() + exchange_bytes + threadIdx.x / Team::size * fast_bytes),
        room(fast, fast_bytes, batch.overflow[index]),
        stored(batch.states + index) {}

  /// Before the room is used.
  __device__ void load() {
    stage();
    own = staged();
    Team::sync();
  }

  /// After the room is used.
  __device__ void store() const {
    Team::sync();
    kernels::publish<Team>(staged(), own);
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
  Room room;
  SpectrumState<Real>* stored;
  SpectrumState<Real> own{};
  kernels::Rows<Real, Real> rows{};

 private:
  using Word = uint4;
  static constexpr int words = sizeof(SpectrumState<Real>) / sizeof(Word);

  [[nodiscard]] __device__ SpectrumState<Real>& staged() const {
    return *reinterpret_cast<SpectrumState<Real>*>(fast);
  }
  __device__ void stage() const {
    team_copy<Team>(reinterpret_cast<const Word*>(stored), words, reinterpret_cast<Word*>(fast));
  }
  __device__ void unstage() const {
    team_copy<Team>(reinterpret_cast<const Word*>(fast), words, reinterpret_cast<Word*>(stored));
  }
};

/// Launches `kernel(batch, fast_bytes)` with a Team for each spectrum, and so many in a block.
template <class Team, class Real>
void launch_teams(const char* name, void (*kernel)(Batch<Real>, int), int teams,
                  const Batch<Real>& batch, int bytes, cudaStream_t stream) {
  // So far out of step, the teams of a warp use different banks.
  constexpr int skew = Team::size <= 4 ? 32 : 64;
  const int in_block = shared_for_block(teams * Team::size / warp_size) / 128 * 128;
  const int most = ((in_block - exchange_bytes) / teams - skew) / 128 * 128;
  const int wanted = kernels::greater(bytes, static_cast<int>(sizeof(SpectrumState<Real>)));
  const int fast_bytes = kernels::lesser((wanted + 127) / 128 * 128, most) + skew;
  launch(name, kernel,
         {blocks_for(batch.count, teams), static_cast<unsigned>(teams * Team::size),
          static_cast<std::size_t>(exchange_bytes + teams * fast_bytes)},
         stream, batch, fast_bytes);
}

}  // namespace entrospec::cuda
