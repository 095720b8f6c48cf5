Option Explicit
Option Private Module

' Excel stores the add-in's path in a workbook, which breaks it on a colleague's computer, and it
' may not bind the bare names of a generated workbook. Both are mended when a workbook opens.
Public Sub Relink(ByVal book As Workbook)
    Dim wasSaved As Boolean, page As Worksheet
    If book Is ThisWorkbook Then Exit Sub
    On Error Resume Next
    wasSaved = book.Saved
    RepointLinks book
    For Each page In book.Worksheets
        EnterAgain page
    Next page
    book.Saved = wasSaved
End Sub

Private Sub RepointLinks(ByVal book As Workbook)
    Dim links As Variant, link As Variant
    links = book.LinkSources(xlExcelLinks)
    If Not IsArray(links) Then Exit Sub
    For Each link In links
        If LCase$$(Right$$(link, 11)) = "xlrisk.xlam" And LCase$$(link) <> LCase$$(ThisWorkbook.FullName) Then
            book.ChangeLink link, ThisWorkbook.FullName, xlLinkTypeExcelLinks
        End If
    Next link
End Sub

Private Sub EnterAgain(ByVal page As Worksheet)
    Dim broken As Range, cell As Object
    On Error Resume Next
    Set broken = page.UsedRange.SpecialCells(xlCellTypeFormulas, xlErrors)
    If broken Is Nothing Then Exit Sub
    For Each cell In broken
        If IsUnbound(cell) Then
            If cell.HasArray Then
                cell.CurrentArray.FormulaArray = Bare(cell.FormulaArray)
            Else
                Err.Clear
                cell.Formula2 = Bare(cell.Formula2)
                ' Excel 2019 and earlier have no Formula2.
                If Err.Number <> 0 Then cell.Formula = Bare(cell.Formula)
            End If
        End If
    Next cell
End Sub

Private Function IsUnbound(ByVal cell As Object) As Boolean
    Dim functionName As Variant
    If Not IsError(cell.Value2) Then Exit Function
    If CStr(cell.Value2) <> CStr(CVErr(xlErrName)) Then Exit Function
    For Each functionName In Split(FunctionNames(), " ")
        If InStr(1, cell.Formula, functionName & "(", vbTextCompare) > 0 Then IsUnbound = True
    Next functionName
End Function

' Calc's "Save a Copy" leaves its own prefix on the names.
Private Function Bare(ByVal formula As String) As String
    Bare = Replace(Replace(formula, "_xludf.", ""), "ORG.XLRISK.FUNCTIONS.", "", 1, -1, vbTextCompare)
End Function
