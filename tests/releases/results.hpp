// How the programs in these folders get their spectra, and hand in their results.
#pragma once

#include <cstdio>
#include <fstream>
#include <string>
#include <vector>

inline constexpr std::size_t width = 8, spectra = width * 6, points = 128;

template <class Real>
std::vector<Real> noisy_map() {
  std::vector<double> values(spectra * points);
  std::ifstream("noisy.bin", std::ios::binary)
      .read(reinterpret_cast<char*>(values.data()), values.size() * sizeof(double));
  return {values.begin(), values.end()};
}

/// The values must be what `entrospec denoise` writes with these flags: its errors, if they end in
/// --uncertainty.
template <class Real>
void hand_in(const std::vector<Real>& values, const char* flags) {
  static int count = 0;
  const std::string name = "result" + std::to_string(count++) + ".f" + std::to_string(sizeof(Real));
  std::ofstream(name, std::ios::binary)
      .write(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(Real));
  std::printf("%s %s\n", name.c_str(), flags);
}
