@echo off
rem Installs citymend into .venv when that is needed, and starts it. run.py does the work.
rem
rem   run [ARGUMENTS]         citymend with those arguments; with none, the studio
rem   run test [ARGUMENTS]    the tests, with those arguments to pytest
rem
rem Set PYTHON to choose the interpreter from which .venv is made.
setlocal
set "citymend_start="

rem Windows cannot replace a program that runs, so an unfinished .venv is not used.
if exist "%~dp0.venv\installed" call :try "%~dp0.venv\Scripts\python.exe"
if defined PYTHON call :try "%PYTHON:"=%"
call :try py
call :try python
call :try python3
if defined citymend_start goto start
echo citymend needs Python 3.11, 3.12 or 3.13. Install one, or set PYTHON to its path. 1>&2
exit /b 2

:start
"%citymend_start%" "%~dp0run.py" %*
exit /b %errorlevel%

rem Takes the first Python that runs. The Microsoft Store's placeholder does not.
:try
if defined citymend_start exit /b
"%~1" -I -S -c "import sys; sys.exit(sys.hexversion < 0x3070000)" >nul 2>nul
if "%errorlevel%"=="0" set "citymend_start=%~1"
exit /b
