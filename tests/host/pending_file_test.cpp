#include "host/storage/pending_file.hpp"

#include <gtest/gtest.h>
#include <unistd.h>

#include <fstream>

#include "host/support/errors.hpp"

namespace drmpc {
namespace {

namespace fs = std::filesystem;

class Pending : public testing::Test {
 protected:
  void SetUp() override { fs::create_directories(folder); }
  void TearDown() override { fs::remove_all(folder); }

  static std::string word_in(const fs::path& path) {
    std::string word;
    std::ifstream(path) >> word;
    return word;
  }

  fs::path folder = fs::path(testing::TempDir()) / ("drmpc" + std::to_string(::getpid()));
  fs::path name = folder / "study.h5";
};

TEST_F(Pending, LeavesNothingUnlessPublished) {
  {
    const PendingFile pending(name, false);
    std::ofstream(pending.path()) << "unfinished";
  }
  EXPECT_TRUE(fs::is_empty(folder));
}

TEST_F(Pending, KeepsBothFilesIfTheNameIsTakenMeanwhile) {
  for (const bool replace : {false, true}) {
    fs::path ours;
    {
      PendingFile pending(name, replace);
      ours = pending.path();
      std::ofstream(ours) << "ours";
      std::ofstream(name, std::ios::app) << "theirs ";
      EXPECT_THROW(pending.publish(), RunError);
    }
    EXPECT_EQ(word_in(name), "theirs");
    EXPECT_EQ(word_in(ours.replace_extension(".finished")), "ours");
  }
}

TEST_F(Pending, ReplacesTheOldFileOnlyWhenPublished) {
  std::ofstream(name) << "old";
  PendingFile pending(name, true);
  std::ofstream(pending.path()) << "new";
  EXPECT_EQ(word_in(name), "old");
  pending.publish();
  EXPECT_EQ(word_in(name), "new");
}

}  // namespace
}  // namespace drmpc
