function build_densecell(package)
% BUILD_DENSECELL  Build the densecell MEX file into the current folder.
%   It links the library of the installed Python package, which the densecell command finds.
%   BUILD_DENSECELL(PACKAGE) takes the folder that holds its include and lib folders instead.

if nargin < 1
    [status, cmake_dir] = system('densecell info --cmake-dir');
    if status ~= 0
        error('densecell:build', ['The densecell command was not found. Install the Python ' ...
              'package, or give its folder: build_densecell(folder)']);
    end
    package = fullfile(strtrim(cmake_dir), '..', '..', '..');
end

here = fileparts(mfilename('fullpath'));
inputs = {['-I' fullfile(package, 'include')], ['-I' fullfile(here, '..', 'cpp', 'src')], ...
          fullfile(here, 'densecell.cpp'), ['-L' fullfile(package, 'lib')], '-ldensecell'};
% MATLAB on Linux loads a libstdc++ of its own, which may be older than the compiler's. So the file
% brings the compiler's along, and keeps its symbols to itself.
linking = {};
if isunix && ~ismac
    linking = {'-static-libstdc++', '-Wl,--exclude-libs,ALL'};
end
if exist('OCTAVE_VERSION', 'builtin')
    [output, status] = mkoctfile('--mex', '-std=c++20', inputs{:}, linking{:});
    if status ~= 0
        error('densecell:build', 'The compiler failed. %s', output);
    end
else
    mex('CXXFLAGS=$CXXFLAGS -std=c++20', 'COMPFLAGS=$COMPFLAGS /std:c++20', ...
        strjoin([{'LDFLAGS=$LDFLAGS'}, linking]), inputs{:});
end
end
