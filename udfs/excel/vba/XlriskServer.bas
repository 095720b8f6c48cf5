Option Explicit
Option Private Module

' Starts xlwings' COM server. "xlrisk install" fills in the interpreter and the DLL, and no
' workbook, sheet or folder can change them.
#If Win64 Then
    Private Const Library As String = "xlwings64-$xlwings.dll"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings64-$xlwings.dll" (ByRef Result As Variant, Optional ByVal Config As String = "", Optional ByVal mode As Long = 1) As Long
#Else
    Private Const Library As String = "xlwings32-$xlwings.dll"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings32-$xlwings.dll" (ByRef Result As Variant, Optional ByVal Config As String = "", Optional ByVal mode As Long = 1) As Long
#End If
Private Declare PtrSafe Function LoadLibraryW Lib "kernel32" (ByVal fileName As LongPtr) As LongPtr

Private loaded As Boolean

' The DLL keeps one server, and starts it again if it has died.
Public Function XLPy() As Object
    Dim server As Variant, libraryPath As String
    If Not loaded Then
        libraryPath = $library_folder & "\" & Library
        loaded = LoadLibraryW(StrPtr(libraryPath)) <> 0
        If Not loaded Then Err.Raise 1000, "xlrisk", "Could not load " & libraryPath & "."
    End If
    If XLPyDLLActivateAuto(server, """" & Environ$$("ComSpec") & """ /C " & $command, 1) <> 0 Then
        Err.Raise 1000, "xlrisk", CStr(server)
    End If
    Set XLPy = server
End Function
