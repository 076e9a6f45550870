#include "host/storage/hdf5.hpp"

#include <gtest/gtest.h>

#include "host/results/study_reader.hpp"

namespace drmpc {
namespace {

// h5py opens a file with these settings, and may use the same HDF5 library.
TEST(StudyReader, OpensAFileThatTheProcessHasOpenWithOtherSettings) {
  const std::string path = DRMPC_TEST_DATA "/format_1.h5";
  const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
  ASSERT_GE(H5Pset_fclose_degree(access, H5F_CLOSE_SEMI), 0);
  ASSERT_GE(H5Pset_file_locking(access, true, false), 0);
  const hid_t other = H5Fopen(path.c_str(), H5F_ACC_RDONLY, access);
  ASSERT_GE(other, 0);
  EXPECT_GT(StudyReader(path).header().sequences, 0);
  EXPECT_GE(H5Fclose(other), 0);
  H5Pclose(access);
}

}  // namespace
}  // namespace drmpc
