' No Option Explicit: GetProcessServiceManager exists only in Calc, which runs both branches of #If.
Public Sub RebuildButton()
    Press "rebuild"
End Sub

Public Sub ReportButton()
    Press "report"
End Sub

Public Sub RiskButton()
    Press "risk"
End Sub

' The add-ins' macros are named without their files, or Excel would look for those beside this one.
Private Sub Press(ByVal action As String)
    If InCalcWithExtension() Then Exit Sub
    If Ran("XlriskPress", action) Then Exit Sub
    ' On a Mac, and on Windows with only xlwings' own add-in:
    If Ran("RunPython", "import xlrisk.udfs.excel.buttons as b; b.run_python('" & action & "')") Then Exit Sub
    MsgBox "This button needs xlrisk. Run ""xlrisk install"" in a terminal and restart this " & _
        "program, or run ""xlrisk doctor"" to see what is wrong.", vbExclamation, "xlrisk"
End Sub

' There the extension hears the click itself.
Private Function InCalcWithExtension() As Boolean
    On Error GoTo absent
    InCalcWithExtension = IsObject(GetProcessServiceManager.createInstance("org.xlrisk.Commands").Types(0))
absent:
End Function

Private Function Ran(ByVal macro As String, ByVal argument As String) As Boolean
    On Error GoTo absent
    Application.Run macro, argument
    Ran = True
absent:
End Function
