Option Explicit

Public Sub RibbonRebuild(ByVal control As Object)
    XlriskRebuild
End Sub

Public Sub RibbonNew(ByVal control As Object)
    XlriskNew control.Tag
End Sub

Public Sub RibbonExplain(ByVal control As Object)
    XlriskExplain
End Sub

Public Sub XlriskRebuild()
    If ActiveWorkbook Is Nothing Then Exit Sub
    On Error GoTo failed
    XLPy.CallUDF Bridge, "ready", Array()
    Report XLPy.CallUDF(Bridge, "rebuild", Array(), ActiveWorkbook)
    Exit Sub
failed:
    ReportTrouble Err.Description
End Sub

Public Sub XlriskNew(ByVal template As String)
    Dim result As Variant
    On Error GoTo failed
    result = XLPy.CallUDF(Bridge, "new_from_template", Array(template))
    If IsFailure(result) Then
        Report result
    Else
        Relink Workbooks.Add(result)
        On Error Resume Next
        Kill result
        RmDir Left$$(result, InStrRev(result, "\") - 1)
    End If
    Exit Sub
failed:
    ReportTrouble Err.Description
End Sub

Public Sub XlriskExplain()
    Dim target As Range, number As Long
    If ActiveCell Is Nothing Then Exit Sub
    On Error GoTo failed
    Set target = ActiveCell
    If target.HasArray Then Set target = target.CurrentArray
    Recalculation = Recalculation + 1
    number = Recalculation
    Trouble = ""
    target.Calculate
    If Trouble <> "" Then
        ReportTrouble Trouble
    Else
        Report XLPy.CallUDF(Bridge, "explain", Array(number, IsError(ActiveCell.Value2), ActiveCell.Formula))
    End If
    Exit Sub
failed:
    ReportTrouble Err.Description
End Sub

Private Sub Report(ByVal result As String)
    If IsFailure(result) Then
        MsgBox "Nothing was changed." & vbLf & vbLf & Mid$$(result, Len(FailureMark) + 2), vbExclamation, "xlrisk"
    Else
        MsgBox result, vbInformation, "xlrisk"
    End If
End Sub

Private Sub ReportTrouble(ByVal cause As String)
    Trouble = cause
    Application.StatusBar = False
    MsgBox TroubleMessage(), vbExclamation, "xlrisk"
End Sub
