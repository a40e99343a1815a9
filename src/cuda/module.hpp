// What the CUDA module exports. It is built with the library, and loaded by no other version.
#pragma once

#include <tuple>

#include "plan/algebra.hpp"
#include "plan/engine.hpp"

namespace entrospec::cuda {

template <class Real>
struct Factories {
  std::unique_ptr<Engine<Real>> (*engine)(const Tables<Real>&, const Workload&);
  std::unique_ptr<ResidentEngine<Real>> (*resident_engine)(const Tables<Real>&);
};

struct Module {
  const char* version;
  std::vector<Device> (*devices)();
  std::tuple<Factories<float>, Factories<double>> factories;
  std::unique_ptr<Algebra> (*algebra)(int worker);
};

}  // namespace entrospec::cuda

extern "C" const entrospec::cuda::Module* entrospec_cuda_module();
