// What only the CUDA back end has: spectra on the device, several cards, and failures.
#include <dlfcn.h>
#include <gmock/gmock.h>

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
    Cuda::SetUp();
  }

  long (*work_done)(int) = reinterpret_cast<long (*)(int)>(dlsym(RTLD_DEFAULT,
                                                                 "emulated_work_done"));
  long (*faults_fired)() = reinterpret_cast<long (*)()>(dlsym(RTLD_DEFAULT,
                                                              "emulated_faults_fired"));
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
                            "cudaHostAlloc:2", "cufftPlanMany:2"}) {
    const oracle::Setting setting("ENTROSPEC_EMULATED_FAULT", fault);
    const long before = faults_fired();
    EXPECT_LT(error_of(oracle::filter<double>(noisy, length, on_card).values), 1e-9) << fault;
    EXPECT_EQ(faults_fired(), before + 1) << fault;
  }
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

TEST_F(EmulatedCuda, FallsBackWhereTheFirstChunkWouldFail) {
  const oracle::Setting least("ENTROSPEC_GPU_MIN_VALUES", "1");
  const oracle::Setting fault("ENTROSPEC_EMULATED_FAULT", "cufftExecZ2D:1");
  Plan<double> plan(length);
  plan.denoise(noisy, noisy);
  EXPECT_THAT(plan.description(),
              testing::AllOf(testing::StartsWith("cpu"), HasSubstr("cufftExecZ2D")));
}

TEST_F(EmulatedCuda, CopiesStraightFromTheCallersMemoryOnlyWhereThatIsPinned) {
  const auto last_upload =
      reinterpret_cast<const void* (*)()>(dlsym(RTLD_DEFAULT, "emulated_last_upload"));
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
  const auto pageable_bytes =
      reinterpret_cast<long (*)()>(dlsym(RTLD_DEFAULT, "emulated_pageable_bytes"));
  const auto bytes_for = [&](int pixels) {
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
  Options options = on_card;
  options.memory = 4UL * 5 * length * 16;
  for (const auto& [fault, name] : {std::pair{"cufftExecZ2D:3", "cufftExecZ2D"},
                                    {"cudaEventSynchronize:2", "cudaEventSynchronize"},
                                    {"cudaLaunchKernel:8", "search_kernel"}}) {
    const oracle::Setting setting("ENTROSPEC_EMULATED_FAULT", fault);
    EXPECT_THAT([&] { oracle::filter<double>(noisy, length, options); },
                ThrowsMessage<Error>(HasSubstr(name)));
  }
}

}  // namespace
}  // namespace entrospec
