// What only the CUDA back end has: spectra on the device, several cards, and failures.
#include <dlfcn.h>
#include <gmock/gmock.h>

#include <random>
#include <thread>

#include "backend_fixture.hpp"
#include "cuda/resources.hpp"
#include "engine/choice/backends.hpp"

namespace entrospec {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

constexpr std::size_t length = 45;
const Options on_card{
    .method = Method::me, .order = 7, .floor = 0.2, .ends = Ends::value, .backend = Backend::cuda};

/// One of the emulation's hooks, or null on a card.
template <class Function>
Function* hook(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_DEFAULT, name));
}

class Cuda : public testing::Test {
 protected:
  void SetUp() override { ENTROSPEC_NEEDS_CARD(); }

  [[nodiscard]] double error_of(const oracle::Values& found, Options options = on_card) const {
    options.backend = Backend::cpu;
    return oracle::largest_difference(found, oracle::filter<double>(noisy, length, options).values);
  }

  oracle::Values noisy = oracle::noisy_lines(length, 23, 0.02, 1);
  /// The lines fill the band of such short spectra, which would otherwise be ambiguous.
  Options known_noise{.noise = Noise::given, .noise_level = {0.02}, .fill = {-1}};
};

class EmulatedCuda : public Cuda {
 protected:
  void SetUp() override {
    if (work_done == nullptr)
      GTEST_SKIP() << "faults and further cards exist only in the emulation";
    start_afresh();
    Cuda::SetUp();
  }
  void TearDown() override {
    if (work_done != nullptr) start_afresh();
  }

  /// As in a new process.
  static void start_afresh() {
    release_cards();
    hook<void()>("emulated_recovery")();
  }

  /// All the calls that set something up.
  [[nodiscard]] long set_up_calls() const {
    return calls("cudaMalloc") + calls("cudaHostAlloc") + calls("cufftMakePlanMany") +
           calls("cublasCreate_v2");
  }

  long (*work_done)(int) = hook<long(int)>("emulated_work_done");
  long (*faults_fired)() = hook<long()>("emulated_faults_fired");
  long (*calls)(const char*) = hook<long(const char*)>("emulated_calls");
  long (*held_bytes)(int) = hook<long(int)>("emulated_held_bytes");
};

TEST_F(Cuda, IsWhatAutomaticPicksForALargeBatchOnly) {
  Plan<double> plan(length);
  EXPECT_EQ(plan.backend(), Backend::cuda);
  plan.denoise(noisy, noisy);
  EXPECT_EQ(plan.backend(), Backend::cpu);
  const oracle::Setting least("ENTROSPEC_GPU_MIN_VALUES", std::to_string(noisy.size()));
  plan.denoise(noisy, noisy);
  EXPECT_EQ(plan.backend(), Backend::cuda);
}

TEST_F(Cuda, PoolsSpectraOnTheDevice) {
  const Options options{.pool = true, .spatial = true, .map_width = 8};
  noisy = oracle::noisy_map(length, 48);
  noisy[100] = NAN;
  std::fill_n(noisy.begin(), length, 0);
  const auto values = cuda::device_copy(noisy);
  const auto errors = cuda::device_array<double>(noisy.size());
  Plan<double> plan(length, options);
  plan.denoise_on_device({values.get(), values.get(), 48, nullptr, nullptr, errors.get()});
  oracle::Values expected_errors(noisy.size());
  EXPECT_EQ(plan.denoise_with_uncertainty(noisy, noisy, expected_errors)[1].order, 0);
  for (const auto& [result, expected] :
       {std::pair{values.get(), noisy}, {errors.get(), expected_errors}}) {
    oracle::Values found(noisy.size());
    ENTROSPEC_CHECK(cudaMemcpyAsync, found.data(), result, found.size() * sizeof(double),
                    cudaMemcpyDeviceToHost, nullptr);
    ENTROSPEC_CHECK(cudaStreamSynchronize, nullptr);
    EXPECT_LT(oracle::largest_difference(found, expected), 1e-6);
  }
}

TEST_F(Cuda, FiltersSpectraOnTheDeviceOnTheCallersStreams) {
  noisy[60] = -1;
  for (const Options& options : {on_card, known_noise}) {
    Plan<double> plan(length, options);
    const auto values = cuda::device_copy(noisy);
    const auto first = cuda::device_array<double>(noisy.size());
    const auto outcomes = cuda::device_array<Outcome>(23);
    const cuda::Stream one = cuda::make_stream();
    const cuda::Stream other = cuda::make_stream();
    // The second call overwrites the first one's input, which is safe only if they are ordered.
    plan.denoise_on_device({values.get(), first.get(), 23, outcomes.get(), one.get()});
    plan.denoise_on_device({values.get(), values.get(), 23, nullptr, other.get()});
    for (const double* result : {values.get(), first.get()}) {
      oracle::Values found(noisy.size());
      ENTROSPEC_CHECK(cudaMemcpyAsync, found.data(), result, found.size() * sizeof(double),
                      cudaMemcpyDeviceToHost, other.get());
      ENTROSPEC_CHECK(cudaStreamSynchronize, other.get());
      EXPECT_LT(error_of(found, options), 1e-7);
    }
    Outcome last;
    ENTROSPEC_CHECK(cudaMemcpyAsync, &last, outcomes.get() + 22, sizeof last,
                    cudaMemcpyDeviceToHost, one.get());
    ENTROSPEC_CHECK(cudaStreamSynchronize, one.get());
    EXPECT_NEAR(last.noise, 0.02, 0.015);
  }
}

TEST_F(Cuda, LeavesTheUncertaintyOnTheDevice) {
  const auto values = cuda::device_copy(noisy);
  const auto errors = cuda::device_array<double>(noisy.size());
  const cuda::Stream stream = cuda::make_stream();
  Plan<double> plan(length, known_noise);
  plan.denoise_on_device({values.get(), values.get(), 5, nullptr, stream.get(), errors.get()});
  oracle::Values found(5 * length);
  ENTROSPEC_CHECK(cudaMemcpyAsync, found.data(), errors.get(), found.size() * sizeof(double),
                  cudaMemcpyDeviceToHost, stream.get());
  ENTROSPEC_CHECK(cudaStreamSynchronize, stream.get());
  noisy.resize(found.size());
  oracle::Values expected(found.size());
  Options on_cpu = known_noise;
  on_cpu.backend = Backend::cpu;
  Plan<double>(length, on_cpu).denoise_with_uncertainty(noisy, noisy, expected);
  EXPECT_GT(expected[0], 0);
  EXPECT_LT(oracle::largest_difference(found, expected), 1e-7);
}

TEST_F(Cuda, RefusesHostMemoryAsDeviceSpectra) {
  Plan<double> plan(length, on_card);
  EXPECT_THAT(([&] {
                plan.denoise_on_device({noisy.data(), noisy.data(), 1});
              }),
              ThrowsMessage<Error>(HasSubstr("memory of a CUDA device")));
}

TEST_F(EmulatedCuda, SharesTheChunksBetweenTwoCards) {
  const oracle::Setting cards("ENTROSPEC_EMULATED_CARDS", "2");
  Options options = on_card;
  options.memory = 8 * length * 16;  // One spectrum a chunk.
  Plan<double> plan(length, options);
  oracle::Values found(noisy.size());
  plan.denoise(noisy, found);
  EXPECT_THAT(plan.description(), HasSubstr("card 1"));
  // Which worker takes which chunk is a race, so give the second card a few chances.
  const long before = work_done(1);
  for (int round = 0; round < 20 && work_done(1) == before; ++round) plan.denoise(noisy, found);
  EXPECT_GT(work_done(1), before);
  EXPECT_LT(error_of(found), 1e-9);
}

TEST_F(EmulatedCuda, ShrinksItsChunksToTheMemoryThatThereIs) {
  const oracle::Setting memory("ENTROSPEC_EMULATED_MEMORY", "60000");
  EXPECT_LT(error_of(oracle::filter<double>(noisy, length, on_card).values), 1e-9);
}

TEST_F(EmulatedCuda, RecoversFromAnyOneAllocationThatFails) {
  for (const char* fault : {"cudaMalloc:1", "cudaMalloc:9", "cudaMalloc:14", "cudaMalloc:20",
                            "cudaMalloc:2", "cudaHostAlloc:2"}) {
    start_afresh();
    const oracle::Setting setting("ENTROSPEC_EMULATED_FAULT", fault);
    const long before = faults_fired();
    EXPECT_LT(error_of(oracle::filter<double>(noisy, length, on_card).values), 1e-9) << fault;
    EXPECT_EQ(faults_fired(), before + 1) << fault;
  }
}

TEST_F(EmulatedCuda, DoesNotTakeAnInternalErrorOfCufftForALackOfMemory) {
  const oracle::Setting fault("ENTROSPEC_EMULATED_FAULT", "cufftMakePlanMany:1");
  const long before = calls("cufftMakePlanMany");
  EXPECT_THAT([&] { oracle::filter<double>(noisy, length, on_card); },
              ThrowsMessage<Error>(HasSubstr("cufftMakePlanMany failed: cuFFT status 5")));
  EXPECT_EQ(calls("cufftMakePlanMany"), before + 1);
}

TEST_F(EmulatedCuda, FallsBackOnTheCpuOnlyWhenAutomatic) {
  const oracle::Setting memory("ENTROSPEC_EMULATED_MEMORY", "100");
  EXPECT_THAT([&] { oracle::filter<double>(noisy, length, on_card); },
              ThrowsMessage<Error>(HasSubstr("cudaMalloc failed: out of memory")));
  EXPECT_THAT(Plan<double>(length).description(), HasSubstr("cpu"));
}

TEST_F(EmulatedCuda, DropsACardThatIsFullBusyOrWrongAndSaysWhy) {
  const oracle::Setting least("ENTROSPEC_GPU_MIN_VALUES", "1");
  noisy = oracle::noisy_map(length, 48);
  for (const auto& [trouble, reason] : {std::pair{"ENTROSPEC_EMULATED_FULL", "out of memory"},
                                        {"ENTROSPEC_EMULATED_BUSY", "busy"},
                                        {"ENTROSPEC_EMULATED_WRONG", "test spectrum"}}) {
    const oracle::Setting first(trouble, "0");
    for (const auto& [count, rest] : {std::pair{"1", "cpu"}, {"2", "cuda (emulated card 1"}}) {
      const oracle::Setting cards("ENTROSPEC_EMULATED_CARDS", count);
      for (const bool pool : {false, true}) {
        start_afresh();
        Options options = on_card;
        std::tie(options.backend, options.pool) = std::pair(Backend::automatic, pool);
        Plan<double> plan(length, options);
        oracle::Values found(noisy.size());
        plan.denoise(noisy, found);
        EXPECT_THAT(plan.description(),
                    testing::AllOf(testing::StartsWith(rest), HasSubstr("without card 0"),
                                   HasSubstr(reason)));
        EXPECT_LT(error_of(found, options), 1e-6);
      }
    }
  }
}

TEST_F(EmulatedCuda, PoolsOnTheCpuWhereCublasFails) {
  const oracle::Setting least("ENTROSPEC_GPU_MIN_VALUES", "1");
  noisy = oracle::noisy_map(length, 48);
  for (const auto& [trouble, function, reason] :
       {std::tuple{"ENTROSPEC_EMULATED_FAULT", "cublasCreate_v2:1", "cublasCreate failed"},
        {"ENTROSPEC_EMULATED_SPOILT", "cublasDsyrk_v2", "sums for a test map"}}) {
    start_afresh();
    const oracle::Setting setting(trouble, function);
    Plan<double> pooling(length, {.pool = true});
    oracle::Values found(noisy.size());
    pooling.denoise(noisy, found);
    EXPECT_THAT(pooling.description(),
                testing::AllOf(testing::StartsWith("cpu"), HasSubstr(reason)));
    EXPECT_EQ(error_of(found, {.pool = true}), 0);
    EXPECT_THAT(Plan<double>(length).description(), testing::StartsWith("cuda"));
  }
}

TEST_F(EmulatedCuda, MakesFewCopiesOfAResidentMapWithOrWithoutADeadChannel) {
  constexpr std::size_t side = 24;
  const Options options{.pool = true, .map_width = side};
  for (const bool has_dead_channel : {false, true}) {
    noisy = oracle::noisy_map(length, side * side);
    for (std::size_t i = 7; has_dead_channel && i < noisy.size(); i += length) noisy[i] = NAN;
    for (const std::size_t odd_pixel : {30, 300}) noisy[odd_pixel * length + 20] += 3;
    const auto values = cuda::device_copy(noisy);
    const long before = calls("cudaMemcpyAsync");
    Plan<double>(length, options).denoise_on_device({values.get(), values.get(), side * side});
    EXPECT_THAT(calls("cudaMemcpyAsync") - before,
                testing::AllOf(testing::Gt(0), testing::Lt(100)));
    oracle::Values found(noisy.size());
    cuda::download(values.get(), found.size(), found.data(), nullptr);
    EXPECT_LT(error_of(found, options), 1e-6);
    EXPECT_EQ(std::isnan(found[31 * length + 7]), has_dead_channel);
    EXPECT_EQ(std::isnan(found[30 * length + 7]), has_dead_channel);
  }
}

/// Two states in stripes, as counts on a baseline. Each kind of fault is planted once.
oracle::Values faulty_map(int columns, int lines, int points, double baseline) {
  std::mt19937 random(5);
  oracle::Values y;
  for (int pixel = 0; pixel < columns * lines; ++pixel) {
    const int x = pixel % columns;
    const int line = pixel / columns;
    const auto is_in = [&](int left, int top, int side) {
      return x >= left && x < left + side && line >= top && line < top + side;
    };
    const double share = 0.5 + 0.08 * std::sin(x / 5.0) + (is_in(26, 4, 3) ? 0.2 : 0);
    for (int j = 0; j < points; ++j) {
      const auto peak = [&](double centre, double width) {
        return 1 / (1 + std::pow((j - centre) / width, 2));
      };
      double level = 30 + 200 * (share * peak(20, 4) + (1 - share) * peak(32, 4));
      if (is_in(5, 6, 6)) level += 11 * peak(50, 1.5);
      if (is_in(columns - 5, lines - 5, 5)) level += 22 * peak(8, 0.5);
      if (is_in(15, 18, 1)) level += 300 * peak(58, 1);
      if (is_in(20, 2, 1)) level *= 4;
      const double count = std::poisson_distribution<int>(level)(random);
      y.push_back(is_in(1, 20, 2) ? baseline
                                  : (is_in(7, 8, 1) && j == 40 ? NAN : baseline + count));
    }
  }
  return y;
}

TEST_F(Cuda, GuardsAResidentMapAsTheCpuDoes) {
  constexpr int columns = 35, lines = 25, points = 64;
  constexpr std::size_t pixels = std::size_t{columns} * lines;
  for (const auto& [spatial, baseline] : {std::pair(false, 0.0), {true, 100.0}}) {
    const Options options{.pool = true, .spatial = spatial, .map_width = columns};
    const oracle::Values map = faulty_map(columns, lines, points, baseline);
    const auto values = cuda::device_copy(map);
    const auto errors = cuda::device_array<double>(map.size());
    const auto outcomes = cuda::device_array<Outcome>(pixels);
    Plan<double>(points, options)
        .denoise_on_device(
            {values.get(), values.get(), pixels, outcomes.get(), nullptr, errors.get()});

    Options on_cpu = options;
    on_cpu.backend = Backend::cpu;
    oracle::Values clean(map.size());
    oracle::Values clean_errors(map.size());
    const std::vector<Outcome> expected =
        Plan<double>(points, on_cpu).denoise_with_uncertainty(map, clean, clean_errors);
    for (const auto& [result, wanted] :
         {std::pair{values.get(), clean}, {errors.get(), clean_errors}}) {
      oracle::Values found(map.size());
      cuda::download(result, found.size(), found.data(), nullptr);
      EXPECT_LT(oracle::largest_difference(found, wanted), 1e-4) << spatial;
    }
    std::vector<Outcome> found(pixels);
    cuda::download(outcomes.get(), pixels, found.data(), nullptr);
    const auto verdict = [](const Outcome& own) {
      return std::tuple(own.status, own.unusual, own.restored_at, own.gaps);
    };
    for (std::size_t i = 0; i < pixels; ++i)
      ASSERT_EQ(verdict(found[i]), verdict(expected[i])) << i;
    const auto at = [&](std::size_t x, std::size_t y) { return found[y * columns + x]; };
    EXPECT_NEAR(at(8, 9).restored_at, 50, 2) << "the patch";
    EXPECT_NEAR(at(columns - 2, lines - 2).restored_at, 8, 2) << "the patch in the corner";
    EXPECT_GE(at(27, 5).restored_at, 0) << "the island";
    EXPECT_TRUE(at(15, 18).unusual && at(20, 2).unusual);
    EXPECT_EQ(at(1, 20).status, Status::constant);
  }
}

TEST_F(EmulatedCuda, GuardsAResidentMapOnTheHostWhereTheCardHasNoRoom) {
  constexpr std::size_t side = 24;
  const Options options{.pool = true, .map_width = side};
  noisy = oracle::noisy_map(length, side * side);
  const auto launches_with = [&](const char* claimed_bytes) {
    const auto values = cuda::device_copy(noisy);
    const oracle::Setting memory("ENTROSPEC_EMULATED_CLAIMS", claimed_bytes);
    const oracle::Setting really("ENTROSPEC_EMULATED_MEMORY", "100000000");
    const long before = calls("cudaLaunchKernel");
    Plan<double>(length, options).denoise_on_device({values.get(), values.get(), side * side});
    oracle::Values found(noisy.size());
    cuda::download(values.get(), found.size(), found.data(), nullptr);
    EXPECT_LT(error_of(found, options), 1e-6);
    return calls("cudaLaunchKernel") - before;
  };
  EXPECT_LT(launches_with("100000") + 10, launches_with("100000000"));
}

TEST_F(EmulatedCuda, AKeptPlanGoesOnWithoutACardThatIsLost) {
  const oracle::Setting least("ENTROSPEC_GPU_MIN_VALUES", "1");
  Options automatic = on_card;
  automatic.backend = Backend::automatic;
  for (const auto& [count, rest] : {std::pair{"1", "cpu"}, {"2", "cuda (emulated card 1"}}) {
    start_afresh();
    const oracle::Setting cards("ENTROSPEC_EMULATED_CARDS", count);
    Plan<double> plan(length, automatic);
    oracle::Values found(noisy.size());
    plan.denoise(noisy, found);
    EXPECT_THAT(plan.description(), testing::StartsWith("cuda (emulated card 0"));
    hook<void(int)>("emulated_crash")(0);
    found.assign(found.size(), 0);
    plan.denoise(noisy, found);
    EXPECT_THAT(plan.description(),
                testing::AllOf(testing::StartsWith(rest), HasSubstr("without card 0"),
                               HasSubstr("an illegal address")));
    EXPECT_LT(error_of(found), 1e-9);
  }
}

TEST_F(EmulatedCuda, AFailedLaunchEndsOneAutomaticCallAndEachThatInsistsOnTheCard) {
  const oracle::Setting least("ENTROSPEC_GPU_MIN_VALUES", "1");
  Options automatic = on_card;
  automatic.backend = Backend::automatic;
  Plan<double> plan(length, automatic);
  Plan<double> insisting(length, on_card);
  oracle::Values found(noisy.size());
  plan.denoise(noisy, found);
  const oracle::Setting fault("ENTROSPEC_EMULATED_FAULT", "cudaLaunchKernel:1");
  EXPECT_THROW(plan.denoise(noisy, found), Error);
  plan.denoise(noisy, found);
  EXPECT_EQ(plan.backend(), Backend::cpu);
  EXPECT_THAT([&] { insisting.denoise(noisy, found); },
              ThrowsMessage<Error>(HasSubstr("a launch failure")));
}

TEST_F(EmulatedCuda, AStaticPlanOutlivesCuda) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto use_and_exit = [&] {
    static Plan<double> plan(length, on_card);
    plan.denoise(noisy, noisy);
    void* const values = cuda::device_copy(noisy).release();
    plan.denoise_on_device({static_cast<double*>(values), static_cast<double*>(values), 2});
    std::exit(0);
  };
  EXPECT_EXIT(use_and_exit(), testing::ExitedWithCode(0), "");
}

TEST_F(EmulatedCuda, ThreadsAndLaterPlansShareOneStart) {
  const long plans = calls("cufftMakePlanMany");
  std::vector<oracle::Values> found(5);
  {
    std::vector<std::jthread> threads;
    threads.reserve(found.size());
    for (oracle::Values& own : found)
      threads.emplace_back([&] { own = oracle::filter<double>(noisy, length, on_card).values; });
  }
  for (const oracle::Values& own : found) EXPECT_LT(error_of(own), 1e-9);
  EXPECT_EQ(calls("cufftMakePlanMany"), plans + 2);
  const long before = set_up_calls();
  oracle::filter<double>(noisy, length, on_card);
  EXPECT_EQ(set_up_calls(), before);
}

TEST_F(EmulatedCuda, OtherSettingsGetTheirOwnTablesAndNoSecondTrial) {
  oracle::filter<double>(noisy, length, on_card);
  Options other = on_card;
  other.floor = 0.3;
  const long before = calls("cufftExecD2Z");
  EXPECT_LT(error_of(oracle::filter<double>(noisy, length, other).values, other), 1e-9);
  EXPECT_EQ(calls("cufftExecD2Z"), before + 1);
}

TEST_F(EmulatedCuda, ALaterPlanForSpectraOnTheDeviceSetsNothingUp) {
  const auto values = cuda::device_copy(noisy);
  const auto clean = cuda::device_array<double>(noisy.size());
  const cuda::Stream stream = cuda::make_stream();
  Plan<double>(length, on_card)
      .denoise_on_device({values.get(), clean.get(), 23, nullptr, stream.get()});
  const long before = set_up_calls();
  // It overwrites the first call's input, so it must wait for the work that was left.
  Plan<double>(length, on_card).denoise_on_device({values.get(), values.get(), 23});
  EXPECT_EQ(set_up_calls(), before);
  for (const double* result : {values.get(), clean.get()}) {
    oracle::Values found(noisy.size());
    cuda::download(result, found.size(), found.data(), nullptr);
    EXPECT_LT(error_of(found), 1e-7);
  }
}

TEST_F(EmulatedCuda, ReleaseFreesAllThatNoPlanHolds) {
  const std::pair before{held_bytes(0), held_bytes(-1)};
  {
    Plan<double> plan(length, on_card);
    oracle::Values found(noisy.size());
    plan.denoise(noisy, found);
    oracle::filter<double>(oracle::noisy_map(length, 48), length,
                           {.pool = true, .backend = Backend::cuda});
    release_cards();
    const long plans = calls("cufftMakePlanMany");
    plan.denoise(noisy, found);
    EXPECT_EQ(calls("cufftMakePlanMany"), plans);
    EXPECT_LT(error_of(found), 1e-9);
  }
  EXPECT_GT(held_bytes(0), before.first);
  release_cards();
  EXPECT_EQ(std::pair(held_bytes(0), held_bytes(-1)), before);
}

TEST_F(EmulatedCuda, WhatIsKeptGivesWayOnACardThatFillsUp) {
  Options options = on_card;
  oracle::filter<double>(noisy, length, options);
  const long for_one = held_bytes(0);
  const oracle::Setting size("ENTROSPEC_EMULATED_CLAIMS", std::to_string(20 * for_one));
  for (int i = 0; i < 30; ++i) {
    options.floor = 0.3 + 0.01 * i;
    const auto tables = make_tables<double>(length, options);
    EXPECT_EQ(make_engine(Backend::cuda, tables, {23, sizeof(double)})->chunk_spectra(), 23);
    EXPECT_LT(held_bytes(0), 12 * for_one);
  }
}

TEST_F(EmulatedCuda, KeepsALimitedNumberOfSettings) {
  Options options = on_card;
  const auto held_after = [&](int settings) {
    for (int i = 0; i < settings; ++i) {
      options.floor = options.floor.value_or(0) + 0.001;
      make_engine(Backend::cuda, make_tables<double>(length, options), {1, sizeof(double)});
    }
    return held_bytes(0);
  };
  const long at_the_limit = held_after(300);
  EXPECT_EQ(held_after(20), at_the_limit);
}

// The sections of a derivative are run so, while the chunk waits in those buffers.
TEST_F(EmulatedCuda, AJobInOtherMemoryLeavesAWorkersBuffersAlone) {
  const auto tables = make_tables<double>(length, on_card);
  const auto noise = make_noise_tables({}, tables);
  const auto engine = make_engine(Backend::cuda, tables, {23, sizeof(double)});
  Worker<double>& worker = engine->worker(0);
  const std::array firsts{static_cast<double*>(worker.input_buffer()), worker.output_buffer()};
  for (double* const first : firsts) *first = -7;
  Outcome outcome;
  worker.run({.input = noisy.data(),
              .encoding = {kernels::sample_type_of<double>},
              .output = noisy.data(),
              .outcomes = &outcome,
              .count = 1,
              .noise = &noise});
  for (const double* const first : firsts) EXPECT_EQ(*first, -7);
}

TEST_F(EmulatedCuda, FallsBackWhereTheFirstChunkWouldFail) {
  const oracle::Setting least("ENTROSPEC_GPU_MIN_VALUES", "1");
  const oracle::Setting fault("ENTROSPEC_EMULATED_FAULT", "cufftExecZ2D:1");
  Plan<double> plan(length);
  plan.denoise(noisy, noisy);
  EXPECT_THAT(plan.description(),
              testing::AllOf(testing::StartsWith("cpu"), HasSubstr("cufftExecZ2D")));
}

TEST_F(EmulatedCuda, CopiesStraightFromTheCallersMemoryOnlyWhereThatIsPinned) {
  const auto last_upload = hook<const void*()>("emulated_last_upload");
  noisy = oracle::noisy_lines(length, 200, 0.02, 1);
  Plan<double> plan(length, on_card);
  oracle::Values found = noisy;
  plan.denoise(noisy, found);
  EXPECT_NE(last_upload(), noisy.data());
  ASSERT_EQ(cudaHostRegister(noisy.data(), noisy.size() * sizeof(double), 0), cudaSuccess);
  plan.denoise(noisy, found);
  EXPECT_EQ(last_upload(), noisy.data());
  EXPECT_EQ(cudaHostUnregister(noisy.data()), cudaSuccess);
  EXPECT_LT(error_of(found), 1e-9);
}

TEST_F(EmulatedCuda, MovesAPooledMapThroughPinnedMemory) {
  const auto pageable_bytes = hook<long()>("emulated_pageable_bytes");
  const auto bytes_for = [&](int pixels) {
    start_afresh();
    const long before = pageable_bytes();
    oracle::filter<double>(oracle::noisy_map(length, pixels), length,
                           {.pool = true, .backend = Backend::cuda});
    return pageable_bytes() - before;
  };
  EXPECT_LT(bytes_for(1200) - bytes_for(600), long{600 * length * sizeof(double) / 4});
}

TEST_F(EmulatedCuda, HasAThreadForEachCoreThatIsAllowed) {
  const auto tables = make_tables<float>(length, on_card);
  EXPECT_EQ(make_engine(Backend::cuda, tables,
                        {.input_sample_bytes = 4, .threads = 12, .memory = 1 << 16})
                ->worker_count(),
            12);
}

TEST_F(EmulatedCuda, NamesTheCallThatFailsInMidRun) {
  // The last two lose the card. With several chunks, any thread might be the first to say so.
  for (const auto& [fault, name, chunk] : {std::tuple{"cufftExecZ2D:3", "cufftExecZ2D", 5},
                                           {"cudaEventSynchronize:2", "cudaEventSynchronize", 23},
                                           {"cudaLaunchKernel:8", "search_kernel", 23}}) {
    start_afresh();
    Options options = on_card;
    options.threads = 4;
    options.memory = 4 * length * 16 * chunk;
    const oracle::Setting setting("ENTROSPEC_EMULATED_FAULT", fault);
    EXPECT_THAT([&] { oracle::filter<double>(noisy, length, options); },
                ThrowsMessage<Error>(HasSubstr(name)));
  }
}

}  // namespace
}  // namespace entrospec
