cmake_minimum_required(VERSION 3.21)
project(embed_ns3 LANGUAGES CXX)

find_package(densecell REQUIRED)
# The pkg-config files of Debian's ns-3 name packages that these three modules do not need.
find_path(NS3_INCLUDE ns3/simulator.h REQUIRED)
find_library(NS3_CORE ns3-core REQUIRED)
find_library(NS3_NETWORK ns3-network REQUIRED)
find_library(NS3_MOBILITY ns3-mobility REQUIRED)

add_executable(embed_ns3 embed_ns3.cpp)
target_include_directories(embed_ns3 SYSTEM PRIVATE ${NS3_INCLUDE})
target_link_libraries(embed_ns3 PRIVATE densecell::densecell ${NS3_MOBILITY} ${NS3_NETWORK} ${NS3_CORE})
