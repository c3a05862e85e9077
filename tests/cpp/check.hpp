// Just enough of a test framework. The build may fetch nothing outside PyPI, which has none for
// C++.
#pragma once

#include <stdexcept>
#include <string>
#include <vector>

struct Test {
  const char* name;
  void (*body)();
};

std::vector<Test>& all_tests();

struct Registration {
  Registration(const char* name, void (*body)()) noexcept { all_tests().push_back({name, body}); }
};

inline void check(bool holds, const char* what, int line) {
  if (!holds) throw std::logic_error("line " + std::to_string(line) + ": " + what);
}

template <typename Error, typename Body>
bool throws(Body body) {
  try {
    body();
  } catch (const Error&) {
    return true;
  }
  return false;
}

#define TEST(name)                                   \
  void name();                                       \
  const Registration name##_registered(#name, name); \
  void name()
#define CHECK(...) check((__VA_ARGS__), #__VA_ARGS__, __LINE__)
