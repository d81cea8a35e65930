@echo off
rem Installs Orepass into .venv and schedules the bundled mine, as `make demo` does. Arguments go to `orepass demo`.
setlocal DisableDelayedExpansion
pushd "%~dp0"
set STATUS=1

.venv\Scripts\python.exe -m pip --version >nul 2>nul
if "%errorlevel%"=="0" goto install

rem The newest Python comes late, since the pinned libraries may have no wheels for it.
set PYTHON=
for %%v in (3.14 3.13 3.12 3.11) do call :consider py -%%v
call :consider python
call :consider py -3
if not defined PYTHON goto no_python
echo Making the environment .venv ...
call %PYTHON% -m venv .venv
if not "%errorlevel%"=="0" goto no_environment

:install
.venv\Scripts\python.exe -c "from os.path import getmtime as t; exit(max(t('pyproject.toml'), t('constraints.txt')) > t('.venv/.installed'))" 2>nul
if "%errorlevel%"=="0" goto run
echo Installing Orepass into .venv. This takes a few minutes ...
.venv\Scripts\python.exe -m pip install --quiet --disable-pip-version-check -c constraints.txt -e .
if not "%errorlevel%"=="0" goto not_installed
echo installed> .venv\.installed

:run
.venv\Scripts\orepass.exe demo %*
set STATUS=%errorlevel%
goto end

:no_python
echo Orepass needs Python 3.11 or newer for 64-bit Intel or AMD, and found none as "py" or "python". 1>&2
echo Install Python 3.13 from python.org, then run demo.cmd again in a new window. 1>&2
goto end

:no_environment
echo Could not make .venv. Put Orepass in a folder that you may write to, and run demo.cmd again. 1>&2
goto end

:not_installed
echo Orepass was not installed; pip gives the cause above. Behind a proxy, set HTTPS_PROXY. 1>&2
echo If a library would not build, install Python 3.13, delete .venv and run demo.cmd again. 1>&2

:end
popd
rem A double click gives no arguments, and its window would close unread.
if "%~1"=="" pause
exit /b %STATUS%

:consider
if defined PYTHON exit /b
call %* -c "import sys, sysconfig; sys.exit(sys.version_info < (3, 11) or sysconfig.get_platform() != 'win-amd64')" <nul >nul 2>nul
if "%errorlevel%"=="0" set "PYTHON=%*"
exit /b
