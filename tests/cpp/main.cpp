#include <cstdio>

#include "check.hpp"

std::vector<Test>& all_tests() {
  static std::vector<Test> tests;
  return tests;
}

int main() {
  std::size_t failed = 0;
  for (const Test& test : all_tests()) {
    try {
      test.body();
    } catch (const std::exception& error) {
      std::printf("FAILED %s: %s\n", test.name, error.what());
      ++failed;
    }
  }
  std::printf("%zu of %zu core tests hold\n", all_tests().size() - failed, all_tests().size());
  return failed == 0 ? 0 : 1;
}
