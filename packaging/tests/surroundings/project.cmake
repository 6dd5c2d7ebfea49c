# What goes before the manual's fragments of CMake.
cmake_minimum_required(VERSION 3.20)
project(shown C)
